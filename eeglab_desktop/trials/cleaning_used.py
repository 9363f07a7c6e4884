"""What a calibration's result says about its cleaning."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CleaningUsed:
    """The study's `recipe` as it was then, and what it came to. `interpolated` are some of the `bad_channels`."""

    recipe: dict[str, bool | float | str]
    bad_channels: tuple[str, ...]
    interpolated: tuple[str, ...]
    components_removed: int
    reference: str

    def describe(self) -> str:
        """Two sentences for a methods section."""
        left_out = [name for name in self.bad_channels if name not in self.interpolated]
        return (
            "The EEG was cleaned by one spatial filter, fitted on all of the participant's EEG in these sessions and "
            f"without the answers. Independent components removed: {self.components_removed}; electrodes interpolated: "
            f"{', '.join(self.interpolated) or 'none'}; electrodes left out: {', '.join(left_out) or 'none'}; "
            f"reference: {'as recorded' if self.reference == 'recorded' else self.reference}."
        )
