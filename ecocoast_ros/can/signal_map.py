"""Reads a signal map and checks all of it against its DBC."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cantools.database.can import Message

from ecocoast_ros.can import j1939, quantities
from ecocoast_ros.can.binding import Binding, BoundMessage, Quantity
from ecocoast_ros.can.dbc import Dbc
from ecocoast_ros.can.map_checks import check_no_overlap, check_whole
from ecocoast_ros.can.map_protection import protected
from ecocoast_ros.can.map_signals import Signals, check_holds, read_quantity
from ecocoast_ros.can.map_values import at, mapping, one_or_more, real, truth, whole
from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_yaml, share_folder
from ecocoast_ros.schema import number
from ecocoast_ros.settings import Settings

_SECTIONS = ("dbc", "j1939", "state", "command", "messages", "constants", "protection", "log_channel")
_STATE_OPTIONS = ("period_s", "source", "bitrate_switch")
_COMMAND_OPTIONS = ("period_s", "destination", "bitrate_switch", "fill", "optional", "silent_when_released")
_FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)


def binding_of(settings: Settings) -> Binding:
    bridge = settings.bridge
    address = None if bridge.address is None else whole("bridge.address", bridge.address, j1939.HIGHEST_ADDRESS)
    binding = load_binding(bridge.dbc, bridge.signals, address=address)
    if bridge.data_bitrate is None:
        return binding

    def switching(messages: tuple[BoundMessage, ...]) -> tuple[BoundMessage, ...]:
        return tuple(replace(each, bitrate_switch=each.bitrate_switch is not False) for each in messages)

    return replace(binding, state=switching(binding.state), command=switching(binding.command))


def load_binding(
    dbc: str | Path | None = None, signals: str | Path | None = None, *, address: int | None = None
) -> Binding:
    """A DBC file and the signal map for it, as a file or by a shipped one's name. `address` is ours on J1939.

    Without a DBC it is the one that the map names, and without either it is ours.
    """
    path = _map_file(str(signals or "ecocoast"))
    content = read_yaml(path)
    with at(str(path)):
        mapping(content, _SECTIONS)
    database = Dbc(Path(dbc) if dbc else _named_dbc(path, content.get("dbc")))
    with at(str(path)):
        reader = _MapReader(Signals(database, "j1939" in content), content, address)
        state, command = reader.messages()
        ordered = sorted(state, key=lambda each: (any(q.name == "speed" for q in each.quantities), each.frame_id))
        channel = content.get("log_channel")
        binding = Binding(path, tuple(ordered), tuple(command), None if channel is None else str(channel))
        check_whole(binding)
    return binding


def _map_file(name: str) -> Path:
    shipped = {path.stem: path for path in sorted((share_folder() / "config" / "signals").glob("*.yaml"))}
    if Path(name).is_file() or not name.isidentifier():
        return Path(name)
    if name not in shipped:
        hint = suggestion(name.lower(), shipped)
        raise InputError(f"signals: '{name}' is neither a file nor one of {', '.join(shipped)}{hint}")
    return shipped[name]


def _named_dbc(signal_map: Path, name: Any) -> Path:
    """Beside the map, or else among the shipped ones."""
    beside, shipped = (
        folder / str(name or "ecocoast.dbc") for folder in (signal_map.parent, share_folder() / "config")
    )
    if name and beside.exists():
        return beside
    if not shipped.exists():
        raise InputError(f"{signal_map}: dbc: {name} is not beside this map; give its file with --dbc")
    return shipped


class _MapReader:
    def __init__(self, signals: Signals, content: dict[str, Any], address: int | None) -> None:
        self._signals, self._content, self._database = signals, content, signals.database
        with at("j1939"):
            bus = mapping(content.get("j1939"), ("source",))
            self._sources = _sources(bus["source"]) if "source" in bus else None
        with at("messages"):
            self._options = mapping(content.get("messages"))
        self._address = j1939.DEFAULT_ADDRESS if address is None else address
        self._address_is_given = address is not None

    def messages(self) -> tuple[list[BoundMessage], list[BoundMessage]]:
        """Those of the state, and those of the command."""
        sent = self._quantities("command", quantities.COMMAND)
        command = self._gathered(sent, [], is_command=True)
        if ours := next((message for message in command.values() if message.by_pgn), None):
            self._address = j1939.source_of(ours.frame_id)
        read = self._quantities("state", quantities.STATE)
        state = self._gathered(read, [*read, *sent], is_command=False)
        for section in ("messages", "protection"):
            with at(section):
                for name, entry in mapping(self._content.get(section)).items():
                    with at(name):
                        self._database.message(name)
                        if name not in state and name not in command:
                            raise InputError("neither state nor command uses this message")
                        if section == "protection":
                            owner = state if name in state else command
                            owner[name] = protected(self._signals, owner[name], entry)
        self._add_constants(command)
        return list(state.values()), list(command.values())

    def _quantities(self, section: str, known: dict[str, Any]) -> list[Quantity]:
        found = []
        with at(section):
            for name, entry in mapping(self._content.get(section), known).items():
                with at(name):
                    for each in one_or_more(entry) if section == "command" else [entry]:
                        found.append(read_quantity(self._signals, section, name, each, self._address))
        return found

    def _gathered(self, owned: list[Quantity], served: list[Quantity], is_command: bool) -> dict[str, BoundMessage]:
        """The messages that hold the signals of `owned`, and the further ones that `served` need."""
        needed = [quantity.signal for quantity in owned] + [each for quantity in served for each in quantity.inputs]
        signals = {signal.name: signal for signal in needed}.values()
        bound = {}
        for name in dict.fromkeys(signal.name.split(".")[0] for signal in signals):
            with at("messages" if name in self._options else "command" if is_command else "state"), at(name):
                message = self._message(self._database.message(name), is_command)
            bound[name] = replace(
                message,
                signals=tuple(signal for signal in signals if signal.name.startswith(f"{name}.")),
                quantities=tuple(quantity for quantity in owned if quantity.signal.name.startswith(f"{name}.")),
            )
        return bound

    def _message(self, message: Message, is_command: bool) -> BoundMessage:
        options = mapping(self._options.get(message.name), _COMMAND_OPTIONS if is_command else _STATE_OPTIONS)
        by_pgn = self._signals.is_j1939(message)
        if not by_pgn and (key := next((key for key in ("source", "destination") if key in options), None)):
            raise InputError(f"{key}: only a J1939 message has one; add a j1939 section if this is one")
        fd = message.is_fd or (message.length > 8 and not by_pgn)
        if is_command and message.length not in (_FD_LENGTHS if fd else range(9)):
            raise InputError(f"no frame has {message.length} bytes")
        # In a map without a j1939 section, a command's unused bits are 0 whatever its DBC says.
        ones = by_pgn and (self._signals.all_j1939 or not is_command)
        cycle_s = message.cycle_time / 1000 if message.cycle_time and not is_command else None
        switch = truth("bitrate_switch", options["bitrate_switch"]) if "bitrate_switch" in options else None
        bound = BoundMessage(
            name=message.name,
            frame_id=message.frame_id,
            extended=message.is_extended_frame,
            blank=bytes([whole("fill", options.get("fill", 0xFF * ones), 0xFF)]) * message.length,
            fd=fd,
            bitrate_switch=switch,
            period_s=number("period_s", options["period_s"], 0.005, 60) if "period_s" in options else cycle_s,
            by_pgn=by_pgn,
            optional=truth("optional", options.get("optional", False)),
            silent_when_released=truth("silent_when_released", options.get("silent_when_released", False)),
        )
        if not by_pgn:
            return bound
        return self._addressed(bound, options) if is_command else self._with_sources(bound, options)

    def _with_sources(self, message: BoundMessage, options: dict[str, Any]) -> BoundMessage:
        sources = _sources(options["source"]) if "source" in options else self._sources
        if sources is None:
            in_dbc = j1939.source_of(message.frame_id)
            sources = () if in_dbc in j1939.PLACEHOLDERS else (in_dbc,)
        return replace(message, sources=sources, frame_id=message.frame_id & ~0xFF | (sources or (0,))[0])

    def _addressed(self, message: BoundMessage, options: dict[str, Any]) -> BoundMessage:
        frame_id = message.frame_id
        source, destination = j1939.source_of(frame_id), j1939.destination_of(frame_id)
        if self._address_is_given or source in j1939.PLACEHOLDERS:
            source = self._address
        if "destination" in options:
            destination = whole("destination", options["destination"], j1939.ANYONE)
        elif destination == j1939.PLACEHOLDERS[0]:
            raise InputError(
                f"the DBC does not say whom it is for; add messages: {{{message.name}: {{destination: 0}}}}"
            )
        made = j1939.identifier(j1939.pgn_of(frame_id), source, destination=destination, priority=frame_id >> 26)
        return replace(message, frame_id=made, sources=(source,))

    def _add_constants(self, command: dict[str, BoundMessage]) -> None:
        constant_bits = dict.fromkeys(command, 0)
        with at("constants"):
            for name, value in mapping(self._content.get("constants")).items():
                with at(name):
                    message, signal = self._signals.find(name)
                    if message.name not in command:
                        raise InputError("no command uses this message")
                    bits = self._signals.bits(message, signal)
                check_holds(bits, name, real(name, value))
                data, only = bytearray(command[message.name].blank), bytearray(message.length)
                for target in (data, only):
                    bits.write(target, real(name, value))
                command[message.name] = replace(command[message.name], blank=bytes(data))
                constant_bits[message.name] |= int.from_bytes(only)
        for name, bound in command.items():
            check_no_overlap(bound, constant_bits[name])


def _sources(given: Any) -> tuple[int, ...]:
    return () if given == "any" else tuple(whole("source", each, 0xFD) for each in one_or_more(given))
