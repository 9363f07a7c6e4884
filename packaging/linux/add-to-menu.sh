#!/bin/sh
# Adds the app in this folder to your own menu. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/icons/hicolor/256x256/apps"
cp "$here/icon.png" "$data/icons/hicolor/256x256/apps/eeglab-desktop.png"
# In a desktop entry a quoted path escapes \ " ` and $ with a backslash, which is itself doubled, and doubles %.
quoted=$(printf '%s' "$here/eeglab-desktop" | sed 's/\\/\\\\\\\\/g; s/["`$]/\\\\&/g; s/%/%%/g')
{
    grep -v '^Exec=' "$here/eeglab-desktop.desktop"
    printf 'Exec="%s"\n' "$quoted"
} > "$data/applications/eeglab-desktop.desktop"
echo "eeglab-desktop is in the menu."
