import { dateToWire } from "../../../proto/convert/time.js";
import * as wire from "../../../proto/gen/graftway/v1/sequencer_service.js";
import type { Sequencers } from "../../features/sequencers/sequencers.js";
import type { FileStatus, RuleStatus } from "../../features/sequencers/status.js";
import type { RequestDecoder } from "./request-decoder.js";
import { type GrpcRoute, serverStream, unary } from "./route.js";

const methods = wire.SequencerServiceService;

const STATES = {
  pending: wire.SequencingState.PENDING,
  running: wire.SequencingState.RUNNING,
  waiting: wire.SequencingState.WAITING,
  done: wire.SequencingState.DONE,
  failed: wire.SequencingState.FAILED,
};

export function sequencerService(sequencers: Sequencers, decode: RequestDecoder): GrpcRoute[] {
  return [
    unary(methods.listSequencerRules, async (_, call) => ({
      rules: (await sequencers.rules(call)).map(ruleToWire),
    })),

    serverStream(methods.listSequencedFiles, async function* ({ path, all }, call) {
      for await (const file of sequencers.files(call, decode.path(path || "/"), all)) {
        yield { file: fileToWire(file) };
      }
    }),

    unary(methods.retrySequencing, async ({ path, all }, call) => ({
      fileCount: await sequencers.retry(call, decode.path(path || "/"), all),
    })),
  ];
}

function ruleToWire({ rule, isScanning, problems, counts }: RuleStatus): wire.SequencerRule {
  return {
    sequencer: rule.sequencer,
    input: rule.input.text,
    output: rule.output.toString(),
    scanning: isScanning,
    problems: [...problems],
    ...counts,
  };
}

function fileToWire({ state, message = "", warnings, nodes, time, ...file }: FileStatus): wire.SequencedFile {
  return {
    ...file,
    state: STATES[state],
    message,
    warnings: [...warnings],
    nodeCount: nodes,
    updateTime: dateToWire(new Date(time)),
  };
}
