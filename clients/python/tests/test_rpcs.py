"""Holds the client to the protos, so that a new RPC cannot be forgotten."""

import ast
import importlib
import inspect
import pkgutil

import graftway
import graftway.v1
from graftway.connection import Method

# Plugins serve it, and gateways call it.
NOT_FOR_CLIENTS = "ConnectorService"


def modules_of(package):
    names = (each.name for each in pkgutil.iter_modules(package.__path__, f"{package.__name__}."))
    return [importlib.import_module(name) for name in names]


def methods_in_use(module):
    """A constant that no code reads is no use."""
    nodes = ast.walk(ast.parse(inspect.getsource(module)))
    read = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    return [value for name, value in vars(module).items() if name in read and isinstance(value, Method)]


def test_the_client_calls_every_rpc_and_expects_the_right_reply():
    declared = {
        (f"{service.name}/{method.name}", method.output_type.name)
        for module in modules_of(graftway.v1)
        for service in module.DESCRIPTOR.services_by_name.values()
        for method in service.methods
        if service.name != NOT_FOR_CLIENTS
    }
    used = {
        (each.name, each.reply.__name__) for module in modules_of(graftway) for each in methods_in_use(module)
    }

    assert ("NodeService/GetNode", "GetNodeResponse") in declared
    assert used == declared
