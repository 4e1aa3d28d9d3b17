"""How far the gateway is with turning files into nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from graftway.connection import Connection, Method
from graftway.path import Path
from graftway.polling import Polling
from graftway.v1 import sequencer_service_pb2 as wire

_RULES = Method("SequencerService/ListSequencerRules", wire.ListSequencerRulesResponse)
_FILES = Method("SequencerService/ListSequencedFiles", wire.ListSequencedFilesResponse)
_RETRY = Method("SequencerService/RetrySequencing", wire.RetrySequencingResponse)

SequencingState: TypeAlias = Literal["pending", "running", "waiting", "done", "failed"]
_STATES: dict[int, SequencingState] = {
    wire.SEQUENCING_STATE_RUNNING: "running",
    wire.SEQUENCING_STATE_WAITING: "waiting",
    wire.SEQUENCING_STATE_DONE: "done",
    wire.SEQUENCING_STATE_FAILED: "failed",
}


@dataclass(frozen=True, kw_only=True)
class SequencerRule:
    """A configured rule, with how many of its files are in each state."""

    sequencer: str
    input: str
    output: str
    scanning: bool
    """It is looking for files, so more may become pending."""
    problems: tuple[str, ...]
    """Parts of the input that cannot be read now."""
    pending: int
    running: int
    waiting: int
    done: int
    failed: int


@dataclass(frozen=True, kw_only=True)
class SequencedFile:
    sequencer: str
    input: str
    output: str
    state: SequencingState
    """`waiting` is held up by something other than the file, and is tried again by itself."""
    message: str
    """Why it failed, or what it waits for."""
    warnings: tuple[str, ...]
    node_count: int
    updated: datetime | None
    """When it became due, or when it was done or failed."""


class Sequencers:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def rules(self, *, timeout: float | None = None) -> list[SequencerRule]:
        request = wire.ListSequencerRulesRequest(workspace=self._connection.workspace)
        return [_rule(each) for each in self._connection.call_with_retry(_RULES, request, timeout).rules]

    def files(
        self, path: str | Path = "/", *, all: bool = False, timeout: float | None = None
    ) -> Iterator[SequencedFile]:
        """The files at and below a path that are due, have failed or have warnings; with `all`, every one."""
        request = wire.ListSequencedFilesRequest(
            path=str(path), all=all, workspace=self._connection.workspace
        )
        return (_file(reply.file) for reply in self._connection.stream_with_retry(_FILES, request, timeout))

    def retry(self, path: str | Path = "/", *, all: bool = False, timeout: float | None = None) -> int:
        """Has the failed files, or `all`, at and below a path sequenced again, and says how many they are."""
        request = wire.RetrySequencingRequest(path=str(path), all=all, workspace=self._connection.workspace)
        return self._connection.call_with_retry(_RETRY, request, timeout).file_count

    def settled(self, *, timeout: float | None = None) -> list[SequencerRule]:
        """Waits until no rule is scanning, and no file is pending or running. `timeout` is for the whole wait."""
        polling = Polling(self._connection, timeout)
        while True:
            rules = self.rules(timeout=polling.time_left)
            if not any(rule.scanning or rule.pending or rule.running for rule in rules):
                return rules
            polling.pause("The sequencers are still at work")


def _rule(rule: wire.SequencerRule) -> SequencerRule:
    return SequencerRule(
        sequencer=rule.sequencer,
        input=rule.input,
        output=rule.output,
        scanning=rule.scanning,
        problems=tuple(rule.problems),
        pending=rule.pending,
        running=rule.running,
        waiting=rule.waiting,
        done=rule.done,
        failed=rule.failed,
    )


def _file(file: wire.SequencedFile) -> SequencedFile:
    return SequencedFile(
        sequencer=file.sequencer,
        input=file.input,
        output=file.output,
        state=_STATES.get(file.state, "pending"),
        message=file.message,
        warnings=tuple(file.warnings),
        node_count=file.node_count,
        updated=file.update_time.ToDatetime(UTC) if file.HasField("update_time") else None,
    )
