"""Drives a running gateway with grpcio. It runs on host A of the usual test network."""

import os
import socket
import sys
import tempfile
import unittest
from pathlib import Path

import grpc
import grpc_tools
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from grpc_tools import protoc

PROTO = Path(__file__).resolve().parents[2] / "proto"
STUBS = tempfile.TemporaryDirectory()
INCLUDES = [f"-I{PROTO}", f"-I{Path(grpc_tools.__file__).parent / '_proto'}"]
OUTPUTS = [f"--python_out={STUBS.name}", f"--grpc_python_out={STUBS.name}"]
SOURCES = [str(file) for file in PROTO.glob("trgw/v1/*.proto")]
if protoc.main(["protoc", *INCLUDES, *OUTPUTS, *SOURCES]) != 0:
    sys.exit("protoc refused the .proto files")
sys.path.insert(0, STUBS.name)

from trgw.v1 import bearer_pb2, call_pb2, gateway_pb2_grpc  # noqa: E402
from trgw.v1 import gateway_pb2 as api  # noqa: E402


def party(realm, remote=""):
    stream = call_pb2.StreamSettings(remote=remote)
    return call_pb2.TerminationSettings(realm=realm, streams=[stream])


def call_request(request_id="", second_realm="ims"):
    parties = [party("peer", "192.0.2.2:4000"), party(second_realm, "198.51.100.2:5000")]
    return api.CreateCallRequest(request_id=request_id, terminations=parties)


def endpoint(termination):
    host, port = termination.streams[0].local.rsplit(":", 1)
    return host.strip("[]"), int(port)


class Api(unittest.TestCase):
    def setUp(self):
        self.channel = self.enterContext(grpc.insecure_channel(os.environ["TRGW_ENDPOINT"]))
        self.gateway = gateway_pb2_grpc.GatewayStub(self.channel)

    def tearDown(self):
        for call in self.gateway.ListCalls(api.ListCallsRequest(page_size=1000)).calls:
            self.gateway.DeleteCall(api.DeleteCallRequest(context=call.context))

    def udp(self, family, address):
        peer = self.enterContext(socket.socket(family, socket.SOCK_DGRAM))
        peer.settimeout(20)
        peer.bind(address)
        return peer

    def refused(self, method, request, code, cause):
        with self.assertRaises(grpc.RpcError) as caught:
            method(request)
        self.assertEqual(caught.exception.code(), code)
        self.assertIn(cause, caught.exception.details())

    def test_a_bearer_is_set_up_between_two_realms(self):
        def prepare(realm):
            settings = call_pb2.TerminationSettings(realm=realm)
            made = self.gateway.PrepareBearer(api.PrepareBearerRequest(termination=settings))
            target = {"context": made.context, "termination": made.termination.id}
            return lambda **order: (
                self.gateway.ControlBearer(api.ControlBearerRequest(**target, **order)).events
            )

        near, far = prepare("peer"), prepare("ims")
        events = near(order=bearer_pb2.BEARER_ORDER_ESTABLISH)
        while events[0].change == bearer_pb2.BEARER_CHANGE_TUNNEL:
            near, far = far, near
            events = near(order=bearer_pb2.BEARER_ORDER_RECEIVE, tunnel=events[0].tunnel)
        self.assertEqual(events[0].change, bearer_pb2.BEARER_CHANGE_ESTABLISHED)

    def test_the_flow_of_clause_10_1_3_carries_media_and_raises_events(self):
        events = self.gateway.WatchEvents(api.WatchEventsRequest(), timeout=60)
        events.initial_metadata()

        outgoing = party("peer")
        outgoing.streams[0].ip_version = call_pb2.IP_VERSION_6
        reserved = self.gateway.ReserveTermination(
            api.ReserveTerminationRequest(termination=outgoing)
        )
        context, first = reserved.context, reserved.termination
        self.gateway.ConfigureTermination(
            api.ConfigureTerminationRequest(
                context=context,
                termination=first.id,
                streams=[call_pb2.StreamSettings(remote="[2001:db8:a::2]:5000")],
            )
        )
        second = self.gateway.ReserveAndConfigureTermination(
            api.ReserveAndConfigureTerminationRequest(
                context=context, termination=party("peer", "192.0.2.2:4000")
            )
        ).termination

        caller = self.udp(socket.AF_INET, ("192.0.2.2", 4000))
        callee = self.udp(socket.AF_INET6, ("2001:db8:a::2", 5000))
        caller.sendto(b"hello", endpoint(second))
        payload, source = callee.recvfrom(100)
        self.assertEqual((payload, source[:2]), (b"hello", endpoint(first)))
        callee.sendto(b"hi", endpoint(first))
        self.assertEqual(caller.recvfrom(100), (b"hi", endpoint(second)))
        self.assertEqual(self.gateway.GetStatistics(api.GetStatisticsRequest()).octets, 7)

        for termination, octets in [(first, (2, 5)), (second, (5, 2))]:
            request = api.ReleaseTerminationRequest(context=context, termination=termination.id)
            final = self.gateway.ReleaseTermination(request).termination.streams[0].statistics
            self.assertEqual((final.octets_received, final.octets_sent), octets)
        kinds = [next(events).WhichOneof("kind").removeprefix("termination_") for _ in range(5)]
        self.assertEqual(kinds, ["added", "modified", "added", "released", "released"])
        events.cancel()
        request = api.GetCallRequest(context=context)
        self.refused(self.gateway.GetCall, request, grpc.StatusCode.NOT_FOUND, "no context")

    def test_a_retry_is_not_run_again(self):
        first = self.gateway.CreateCall(call_request("once"))
        self.assertEqual(self.gateway.CreateCall(call_request("once")), first)
        self.assertEqual(self.gateway.GetStatus(api.GetStatusRequest()).calls, 1)
        other = call_request("once", second_realm="peer")
        self.refused(self.gateway.CreateCall, other, grpc.StatusCode.ALREADY_EXISTS, "once")

        request = api.DeleteCallRequest(request_id="end", context=first.call.context)
        self.assertEqual(self.gateway.DeleteCall(request), self.gateway.DeleteCall(request))

    def test_pages_hold_every_call_once(self):
        made = [self.gateway.CreateCall(call_request()).call.context for _ in range(7)]
        pages, token = [], ""
        while not pages or token:
            page = self.gateway.ListCalls(api.ListCallsRequest(page_size=3, page_token=token))
            pages.append([call.context for call in page.calls])
            token = page.next_page_token
        self.assertEqual(pages, [made[:3], made[3:6], made[6:]])

    def test_bad_requests_get_standard_codes(self):
        invalid = grpc.StatusCode.INVALID_ARGUMENT
        self.refused(self.gateway.CreateCall, api.CreateCallRequest(), invalid, "two terminations")
        self.refused(self.gateway.CreateCall, call_request(second_realm="x"), invalid, "no realm")
        request = api.ListCallsRequest(page_token="x")
        self.refused(self.gateway.ListCalls, request, invalid, "page_token")

        context = self.gateway.CreateCall(call_request()).call.context
        request = api.ReserveTerminationRequest(context=context)
        for _ in range(14):
            self.gateway.ReserveTermination(request)
        code = grpc.StatusCode.FAILED_PRECONDITION
        self.refused(self.gateway.ReserveTermination, request, code, "at most 16")

    def test_health_and_reflection(self):
        health = health_pb2_grpc.HealthStub(self.channel)
        for service in ["", "trgw.v1.Gateway"]:
            status = health.Check(health_pb2.HealthCheckRequest(service=service)).status
            self.assertEqual(status, health_pb2.HealthCheckResponse.SERVING)
        reflection = ProtoReflectionDescriptorDatabase(self.channel)
        self.assertIn("trgw.v1.Gateway", reflection.get_services())
        file = reflection.FindFileContainingSymbol("trgw.v1.Gateway")
        self.assertIn("CreateCall", [method.name for method in file.service[0].method])


if __name__ == "__main__":
    unittest.main()
