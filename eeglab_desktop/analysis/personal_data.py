"""Spotting columns that could identify a person, or that a spreadsheet would run, before they are shared."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

# In English, German, French, Spanish, Italian, Portuguese, Dutch, Swedish and Polish, without accents.
_HEADINGS = {
    "names": r"(first|last|sur|fore|full|given|family|vor|nach|familien|nick)?names?|initials|(pre)?nom|nombre"
    r"|apellidos?|(cog|sobre)?nome|(voor|achter)?naam|(for|efter)?namn|imie|nazwisko",
    "addresses": r"add?ress?e?|street|post(al)?code|postal|zip(code)?|anschrift|strasse|plz|wohnort|rue|direccion"
    r"|domicilio|calle|indirizzo|endereco|morada|adres|straat|woonplaats|ulica",
    "e-mail addresses": r"e?mail(address|adresse)?|courriel|correo",
    "phone numbers": r"(tele|cell)?phone|mobile|tel|telefo(n|no|ne|on)(nummer)?|handy(nummer)?|movil|cellulare",
    "dates of birth": r"birth(day|date)?|dob|born|geburts(tag|datum)|naissance|nacimiento|nascita|nascimento"
    r"|geboortedatum|fodelsedatum|urodzenia",
}
_HEADINGS_WITHOUT_SPACES = {"names": "姓名|氏名|名前|이름|фамилия|имя", "addresses": "地址|住所|주소|адрес"}
_NOT_A_PERSON = re.compile(
    r"\b(song|track|piece|file|stimulus|artist|band|album|composer|genre|block|condition|device|lied|chanson|cancion)\b"
)
_STREET = r"street|st|road|rd|avenue|ave|lane|drive"
_VALUES = {
    "e-mail addresses": r"[\w.+-]{1,64}@[\w-]{1,63}\.[^\W\d]{2}",
    "phone numbers": r"(?<![\w.])(\+\d|\(?0)\d[\d ()/-]{7,16}\d\b|\b\d{3}\)?[ -]\d{3}-\d{4}\b",
    "dates of birth": r"\b\d\d?[./-]\d\d?[./-](19|20)\d\d\b|\b(19|20)\d\d-\d\d-\d\d\b",
    "addresses": rf"(?i)\b\d{{1,5}} (\w+ ){{1,3}}({_STREET})\b|(stra(ss|ß)e|str\.|weg|gasse|straat|gatan) \d"
    r"|\b\d{1,4},? (rue|avenue|boulevard) \w|\b(calle|via|rua) (\w+,? ){1,4}\d",
}
_FULL_NAME = re.compile(r"[^\W\d_]{2,}(,? [^\W\d_][\w'.-]*){1,2}")


def runs_in_a_spreadsheet(value: object) -> bool:
    """Whether a spreadsheet would take the value for a formula."""
    return isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@")


def column_warnings(columns: Mapping[str, Sequence[object]], typed: set[str]) -> Iterator[str]:
    """A warning names the column and never its values. Only `typed` columns are searched for names like Ann Lee."""
    for heading, values in columns.items():
        texts = {value for value in values if isinstance(value, str)}
        kinds = _kinds_by_heading(heading)
        kinds += [kind for kind, pattern in _VALUES.items() if any(re.search(pattern, text) for text in texts)]
        n_names = sum(bool(_FULL_NAME.fullmatch(text)) and text.istitle() for text in texts)
        if heading in typed and n_names > len(texts) / 2 and not _NOT_A_PERSON.search(_as_words(heading)):
            kinds.append("names")
        if kinds:
            seen = " or ".join(dict.fromkeys(kinds))
            yield f"The column '{heading}' seems to hold {seen}. Look at it before you share the export."
        if any(runs_in_a_spreadsheet(text) and not re.fullmatch(r"[-+][\d.,]*", text) for text in (heading, *texts)):
            yield (
                f"The column '{heading}' holds text that a spreadsheet would run as a formula. In CSV files it gets an "
                "apostrophe in front. BIDS tables keep it as it is, so open those as text."
            )


def _as_words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_\d]+", " ", unicodedata.normalize("NFC", heading))
    return "".join(c for c in unicodedata.normalize("NFD", spaced.casefold()) if not unicodedata.combining(c))


def _kinds_by_heading(heading: str) -> list[str]:
    words = _as_words(heading)
    kinds = [kind for kind, pattern in _HEADINGS.items() if re.search(rf"\b({pattern})\b", words)]
    kinds += [kind for kind, pattern in _HEADINGS_WITHOUT_SPACES.items() if re.search(pattern, heading.casefold())]
    return [] if _NOT_A_PERSON.search(words) else kinds
