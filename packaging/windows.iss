; Inno Setup 6. build.py passes the version. It installs for one user, so no administrator is needed.
[Setup]
AppId=eeglab-desktop
AppName=eeglab-desktop
AppVersion={#Version}
DefaultDirName={autopf}\eeglab-desktop
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=dialog
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
LicenseFile=..\LICENSE
OutputDir=..\dist
OutputBaseFilename=eeglab-desktop-{#Version}-setup

[InstallDelete]
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "..\dist\eeglab-desktop\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\eeglab-desktop"; Filename: "{app}\eeglab-desktop-window.exe"

[Run]
Filename: "{app}\eeglab-desktop-window.exe"; Description: "Open eeglab-desktop"; Flags: postinstall nowait skipifsilent
