"""The serial ports of this computer, as the system lists them. None is opened."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SerialPort:
    """`usb_ids` are those of the vendor and the product. `description` is empty if the system knows nothing of it."""

    device: str
    description: str = ""
    usb_ids: tuple[int, int] | None = None


def list_serial_ports() -> list[SerialPort]:
    """In the order of their names."""
    try:
        from serial.tools import list_ports
    except AttributeError:  # Wine lacks a function that pyserial lists them with
        return []
    return [
        SerialPort(
            port.device,
            "" if port.description in (None, "n/a", port.name) else port.description,
            None if port.vid is None else (port.vid, port.pid),
        )
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
    ]
