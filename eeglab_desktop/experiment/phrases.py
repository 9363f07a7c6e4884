"""The few words of the participant's screen that no protocol writes itself. The translations are a model's."""

_KEYS = ("continue", "agree", "refuse", "replay", "paused", "done", "how to answer", "how to slide")
_PHRASES = {
    "en": "Continue|I agree|I do not agree|Play it again|A short break. Please stay seated.|That is all. Thank you!"
    "|Press a number key, or click.|Click on the line, or use the arrow keys. Then continue.",
    "de": "Weiter|Ich stimme zu|Ich stimme nicht zu|Noch einmal abspielen|Kurze Pause. Bitte bleiben Sie sitzen."
    "|Das war alles. Vielen Dank!|Drücken Sie eine Zifferntaste oder klicken Sie."
    "|Klicken Sie auf die Linie oder nutzen Sie die Pfeiltasten. Gehen Sie dann weiter.",
    "es": "Continuar|Acepto|No acepto|Escuchar de nuevo|Una breve pausa. Por favor, no se levante."
    "|Eso es todo. ¡Gracias!|Pulse un número o haga clic.|Haga clic en la línea o use las flechas. Luego continúe.",
    "fr": "Continuer|J'accepte|Je refuse|Réécouter|Une courte pause. Merci de ne pas vous lever."
    "|C'est terminé. Merci !|Appuyez sur un chiffre ou cliquez."
    "|Cliquez sur la ligne ou utilisez les flèches, puis continuez.",
}
LANGUAGES = tuple(_PHRASES)


def phrase(language: str, key: str) -> str:
    """Return a phrase in the given language, or in English if that language is unknown."""
    return _PHRASES.get(language, _PHRASES["en"]).split("|")[_KEYS.index(key)]
