"""Traces: written without holding a link up, bounded, and played back."""

import os
import re
import resource
import threading

import pytest

from adapters import LinkLost, NoReply, Refused, connect
from adapters.links import recording
from adapters.links.recording import FileRecorder, Recorder
from adapters.links.replay import Playback, ReplayLink
from adapters.links.trace import LARGEST_TRACE, Mark, read_trace
from tests.adapters.rig import Memory, rig
from tests.adapters.scripted import ScriptedLink
from tests.waiting import until

TRACE = "# a comment\nopen serial\n> 12 00 04\n< 1a 01\n< 23 04\nclose\n"


def marks(path):
    return [f"{event.mark} {event.text}".strip() for event in read_trace(path)]


def playing(folder, text):
    (path := folder / "trace").write_bytes(text if isinstance(text, bytes) else text.encode())
    link = ReplayLink(path)
    link.open()
    return link


def test_a_recording_starts_and_stops_on_an_open_link(tmp_path):
    link, recorder = ScriptedLink(lambda data: [data[::-1]]), Recorder("script")
    link.write(b"\x01")
    link.read(0)
    link.start_recording(recorder)
    link.write(b"\x02\xab")
    link.read(0)
    link.stop_recording(recorder)
    link.write(b"\x03")
    stamp = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{6}"
    assert re.fullmatch(f"# i2c2mqtt trace of script\n{stamp} > 02 ab\n{stamp} < ab 02\n", recorder.text())
    replay = playing(tmp_path, recorder.text())
    replay.write(b"\x02\xab")
    assert replay.read(0) == b"\xab\x02"


def test_a_recording_in_memory_keeps_the_latest_lines_and_counts_the_rest():
    recorder = Recorder("script", limit=2000)
    for number in range(1000):
        recorder.note(Mark.SENT, number.to_bytes(2))
    _, gap, *lines = recorder.text().splitlines()
    assert gap.endswith(f" gap {1000 - len(lines)}")
    assert lines[-1].endswith("> 03 e7")
    assert len("\n".join(lines)) <= 2000


def test_a_file_stays_bounded_and_both_halves_are_traces(tmp_path):
    recorder = FileRecorder(path := tmp_path / "trace", "script", limit=4000)
    for number in range(600):
        recorder.note(Mark.SENT, number.to_bytes(2))
        if number % 20 == 19:
            recorder.finish()
    assert sorted(file.name for file in tmp_path.iterdir()) == ["trace", "trace.1"]
    assert all(file.stat().st_size <= 4000 for file in tmp_path.iterdir())
    kept = marks(tmp_path / "trace.1") + marks(path)
    assert kept == [f"> {number.to_bytes(2).hex(' ')}" for number in range(600 - len(kept), 600)]


def test_a_full_disk_costs_a_gap_and_one_warning_but_no_half_line(tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr(recording.log, "warning", lambda *words: warnings.append(words))
    link, recorder = ScriptedLink(lambda data: [data]), FileRecorder(path := tmp_path / "trace", "script")
    link.start_recording(recorder)
    link.write(b"\x01")
    recorder.finish()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 10, limits[1]))
    try:
        for _ in range(2):
            link.write(b"\x02")
            recorder.finish()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    link.write(b"\x03")
    recorder.finish()
    assert link.sent == [b"\x01", b"\x02", b"\x02", b"\x03"]
    assert marks(path) == ["> 01", "gap 2", "> 03"]
    assert len(warnings) == 1


def test_a_disk_that_hangs_does_not_hold_the_link_up(tmp_path, monkeypatch):
    hanging, back, write = threading.Event(), threading.Event(), os.write
    monkeypatch.setattr(os, "write", lambda *given: (hanging.set(), back.wait(), write(*given))[-1])
    link, recorder = ScriptedLink(lambda data: []), FileRecorder(tmp_path / "trace", "script", limit=4000)
    link.start_recording(recorder)
    try:
        for _ in range(2):
            for _ in range(500):
                link.write(b"\x01")
            until(hanging.is_set, "the first write")
        assert len(recorder.text()) < 2200
    finally:
        back.set()
        recorder.finish()
    assert len(link.sent) == 1000


def test_a_file_with_other_content_is_left_alone(tmp_path):
    (path := tmp_path / "config.yaml").write_text("mqtt:\n")
    recorder = FileRecorder(path, "script")
    with pytest.raises(Refused, match="something other than a trace"):
        recorder.start_afresh()
    recorder.note(Mark.SENT, b"\x01")
    recorder.finish()
    assert path.read_text() == "mqtt:\n"


@pytest.mark.parametrize(
    "saved",
    [
        TRACE.encode("utf-8-sig"),
        TRACE.replace("\n", " \t\r\n").encode("utf-16"),
        TRACE.replace("1a 01", "1A01").rstrip().encode(),
    ],
    ids=["BOM", "UTF-16 with CRLF", "by hand"],
)
def test_a_trace_plays_however_it_was_saved(tmp_path, saved):
    link = playing(tmp_path, saved)
    assert link.read(0) == b""
    link.write(b"\x12\x00\x04")
    assert link.read_count(4, 0) == b"\x1a\x01#\x04"


@pytest.mark.parametrize("line", ["< 1a 0", "< 1g", "<", "! 1a", "quiet x", "2026-01-31 18:0", "\0\xff"])
def test_a_damaged_trace_is_refused_with_its_line(tmp_path, line):
    with pytest.raises(Refused, match=r"trace:4: "):
        playing(tmp_path, TRACE.replace("< 1a 01", line))


def test_a_trace_that_is_empty_missing_or_too_large_is_refused(tmp_path):
    with pytest.raises(Refused, match="holds no trace"):
        playing(tmp_path, "# nothing\n")
    with pytest.raises(Refused, match="No such file"):
        ReplayLink(tmp_path / "other").open()
    with pytest.raises(Refused, match="16 MiB"):
        playing(tmp_path, bytes(LARGEST_TRACE + 1))


def test_another_request_than_the_recorded_one_names_the_line_and_ends_the_replay(tmp_path):
    link = playing(tmp_path, TRACE + TRACE)
    for attempt in (lambda: link.write(b"\x11"), link.open):
        with pytest.raises(LinkLost, match="trace:3: the driver sent 11, but the trace has '> 12 00 04'"):
            attempt()


def test_a_request_past_the_end_says_so(tmp_path):
    link = playing(tmp_path, "> 01\n")
    link.write(b"\x01")
    with pytest.raises(LinkLost, match="the trace has ended"):
        link.write(b"\x01")


def test_a_late_reply_a_lost_port_and_its_return_are_played_as_they_were(tmp_path):
    def story(link, arrives=lambda: None, breaks=lambda: None):
        link.write(b"\x01")
        seen = [link.read(0), link.read(0)]
        arrives()
        seen.append(link.read(0))
        with pytest.raises(LinkLost) as lost:
            breaks(), link.read(0)
        link.open()
        link.write(b"\x02")
        return seen, str(lost.value)

    live, recorder = ScriptedLink(lambda data: []), Recorder("script")
    live.start_recording(recorder)
    happened = story(live, lambda: live._pieces.append(b"late"), lambda: live._lose("unplugged"))
    assert story(playing(tmp_path, recorder.text())) == happened
    assert happened == ([b"", b"", b"late"], "lost script: unplugged.")


def test_whole_transfers_are_answered_in_order(tmp_path):
    (path := tmp_path / "trace").write_text("open i2c\n? 0x20 r1\n= ff\n? 0x21 r1\n= errno 6\n")
    playback = Playback(path)
    assert (playback.open(), playback.answer("0x20 r1")) == ("i2c", "ff")
    with pytest.raises(LinkLost, match="trace:4: the driver asked 0x22 r1"):
        playback.answer("0x22 r1")


def test_a_script_records_a_silent_adapter_and_the_replay_is_as_silent(tmp_path):
    with rig("coptonix_rs485", start=False) as made:
        made.driver.link.close()
        made.firmware.bus.attach(0x50, Memory())
        with connect("coptonix_rs485", **made.port.settings, record=str(tmp_path / "trace")) as bus:
            bus.write_read(0x50, b"\x07", 2)
            made.firmware.powered = False
            with pytest.raises(NoReply):
                bus.read(0x50, 1)
    with connect(f"coptonix_rs485:replay://{tmp_path}/trace") as bus:
        assert bus.write_read(0x50, b"\x07", 2) == b"\x07\x08"
        with pytest.raises(NoReply):
            bus.read(0x50, 1)
