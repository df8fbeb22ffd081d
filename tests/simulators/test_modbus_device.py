import re
import shutil
import subprocess
import time

import pytest

from pitchline.simulators import ModbusDevice, ModbusTcpPort, PtyPort, Register, SocketPort
from rig import VECTORS
from rig.raw_client import wire_to

HEX = bytes.fromhex


def exchange(device, request, reply):
    """One exchange over Modbus TCP, given as the function code and its data."""

    def enclosed(pdu):
        return HEX("1234 0000") + (1 + len(HEX(pdu))).to_bytes(2) + b"\1" + HEX(pdu)

    with ModbusTcpPort(device) as port, wire_to(port) as wire:
        wire.exchange(enclosed(request), enclosed(reply))


HUB = {str(n): Register(address=2 * n, type="signmag32") for n in range(4)}


@pytest.mark.parametrize("kind", [PtyPort, SocketPort])
@pytest.mark.parametrize(
    ("number", "registers", "asking", "reply"),
    [
        (
            1,
            {"v": Register(-4.665, type="signmag32", scale=0.001)},
            "01 03 00 00 00 02 C4 0B",
            "01 03 04 01 00 12 39 37 7D",
        ),
        (128, HUB, "80 03 00 00 00 08 5A 1D", "80 03 10" + " 00" * 16 + " F0 7B"),
        (
            1,
            {"v": Register(-1.234, table="input", address=55, scale=0.001)},
            "01 04 00 37 00 02 C0 05",
            "01 04 04 FF FF FB 2E 38 8C",
        ),
        (
            1,
            {"v": Register(123456, table="input", address=1003, order="CDAB")},
            "01 04 03 EB 00 02 01 BB",
            "01 04 04 E2 40 00 01 0D E8",
        ),
        (
            1,
            {"v": Register(-13680, order="CDAB")},
            "01 03 00 00 00 02 C4 0B",
            "01 03 04 CA 90 FF FF C4 76",
        ),
    ],
)
def test_rtu_frames_are_the_samples(kind, number, registers, asking, reply):
    vectors = (VECTORS / "frames.jsonl").read_text()
    assert f'"{asking}"' in vectors
    assert f'"{reply}"' in vectors
    with kind(ModbusDevice(registers, device=number)) as port, wire_to(port) as wire:
        wire.exchange(b"\x01\x03junk" + HEX(asking), HEX(reply))


@pytest.mark.parametrize(
    ("register", "data"),
    [
        (Register(-104, type="int16"), "FF98"),
        (Register(65535, type="uint16"), "FFFF"),
        (Register(0x01020304, order="ABCD"), "01020304"),
        (Register(0x01020304, order="CDAB"), "03040102"),
        (Register(0x01020304, order="BADC"), "02010403"),
        (Register(0x01020304, order="DCBA"), "04030201"),
        (Register(0x010203040506, type="uint64", order="CDAB"), "0506030401020000"),
        (Register(-2, type="int64"), "FFFFFFFFFFFFFFFE"),
        (Register(1.5, type="float32"), "3FC00000"),
        (Register(float("nan"), type="float32"), "7FC00000"),
        (Register(-2.0, type="float64"), "C000000000000000"),
        (Register(12.5, type="uint16", scale=0.1, offset=10), "0019"),
        (Register(25.4, type="uint16", scale=0.001, unit="inch"), "03E8"),
        (Register(4097, type="uint16", wrap=4096), "0001"),
        (Register(65537, type="uint16"), "0001"),
    ],
)
def test_types_and_orders(register, data):
    words = len(data) // 4
    exchange(ModbusDevice({"v": register}), f"03 0000 {words:04X}", f"03 {2 * words:02X} {data}")


@pytest.mark.parametrize(("table", "function"), [("coil", "01"), ("discrete", "02")])
def test_bits_are_packed_lowest_first(table, function):
    bits = {str(n): Register(n in (0, 2, 9), table=table, address=n) for n in range(10)}
    exchange(ModbusDevice(bits), f"{function} 0000 000A", f"{function} 02 05 02")


@pytest.mark.parametrize(
    ("asking", "reply"),
    [
        ("03 004C 0002", "03 04 004C 004D"),
        ("03 004A 0003", "83 02"),
        ("04 004A 0001", "84 02"),
        ("03 004A 0000", "83 03"),
        ("03 0000 007E", "83 03"),
        ("06 004A 0001", "86 01"),
    ],
)
def test_holes_and_bad_requests_get_exceptions(asking, reply):
    registers = {str(n): Register(n, address=n, type="uint16") for n in (74, 76, 77)}
    exchange(ModbusDevice(registers), asking, reply)


@pytest.mark.parametrize(("error", "code"), [(True, "04"), (6, "06")])
def test_the_error_fault_is_an_exception(error, code):
    device = ModbusDevice({"v": Register()})
    device.faults.error = error
    exchange(device, "03 0000 0002", f"83 {code}")


def test_a_value_that_its_type_cannot_hold_is_an_exception():
    exchange(ModbusDevice({"v": Register(float("inf"))}), "03 0000 0002", "83 04")


def test_an_answer_records_what_the_registers_held():
    device = ModbusDevice(
        {"x": Register(1.23456, scale=0.001), "y": Register(address=2), "z": Register(address=4)}
    )
    exchange(device, "03 0000 0004", "03 08 000004D3 00000000")
    assert [answer.held for answer in device.answers] == [{"x": 1.235, "y": 0}]


def test_one_silent_device_leaves_the_bus_to_the_others():
    devices = [ModbusDevice({"v": Register(n, type="uint16")}, device=n) for n in (1, 2)]
    devices[0].faults.silent = True
    with ModbusTcpPort(*devices) as port, wire_to(port) as wire:
        wire.write(HEX("0001 0000 0006 01 03 0000 0001"))
        wire.exchange(HEX("0002 0000 0006 02 03 0000 0001"), HEX("0002 0000 0005 02 03 02 0002"))


def test_wire_time_follows_the_baud_rate():
    with PtyPort(ModbusDevice({"v": Register()}), baud=1200) as port, wire_to(port) as wire:
        began = time.monotonic()
        wire.exchange(HEX("01 03 00 00 00 02 C4 0B"), HEX("01 03 04 00 00 00 00 FA 33"))
        assert time.monotonic() - began >= (8 + 9) * 11 / 1200


def test_bits_can_share_a_register():
    bits = {str(n): Register(n != 1, bit=n) for n in (0, 1, 9)}
    exchange(ModbusDevice(bits), "03 0000 0001", "03 02 0201")


def test_overlapping_registers_are_refused():
    with pytest.raises(ValueError, match="y and x both use holding 1"):
        ModbusDevice({"x": Register(address=0), "y": Register(address=1)})


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
@pytest.mark.parametrize("kind", [ModbusTcpPort, PtyPort])
@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ("-t 4:int -B -r 0", "-123456"),
        ("-t 4:int -r 2", "654321"),
        ("-t 3:float -B -r 10", "1.5"),
        ("-t 1 -r 3", "1"),
    ],
)
def test_an_independent_client_reads_the_same(kind, options, shown):
    registers = {
        "x": Register(-12.3456, address=0, scale=0.0001),
        "y": Register(654321, address=2, order="CDAB"),
        "z": Register(1.5, address=10, table="input", type="float32"),
        "pedal": Register(1, address=3, table="discrete"),
    }
    with kind(ModbusDevice(registers, device=7)) as port:
        if kind is PtyPort:
            target = ["-m", "rtu", "-P", "none", port.url]
        else:
            target = ["-p", str(port.address[1]), port.address[0]]
        command = ["mbpoll", "-1", "-0", "-a", "7", "-o", "10", *options.split(), *target]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE) == [shown], done
