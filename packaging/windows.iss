; Inno Setup 6. build.py passes the version. It installs for one user, so no administrator is needed.
; Installed for all users, it offers a rule in the firewall.
#define Allow "add rule name=eeglab-desktop dir=in action=allow profile=private,domain remoteip=localsubnet"
#define Remove "delete rule name=all dir=in"
#define Firewall(Change, Program) \
    'Filename: "{sys}\netsh.exe"; Parameters: "advfirewall firewall ' + Change + ' program=""{app}\' + Program + \
    '"""; Flags: runhidden; Tasks: firewall'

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
Compression=lzma2/fast
OutputDir=..\dist
OutputBaseFilename=eeglab-desktop-{#Version}-setup

[Tasks]
Name: "firewall"; Description: "Let phones and LSL programs on the local network reach it through the firewall"; \
    Flags: unchecked; Check: IsAdminInstallMode

[InstallDelete]
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "..\dist\eeglab-desktop\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\eeglab-desktop"; Filename: "{app}\eeglab-desktop-window.exe"

[Run]
; A rule that blocks the program would win over ours, and Windows makes one when its question is cancelled.
{#Firewall(Remove, "eeglab-desktop.exe")}
{#Firewall(Remove, "eeglab-desktop-window.exe")}
{#Firewall(Allow, "eeglab-desktop.exe")}
{#Firewall(Allow, "eeglab-desktop-window.exe")}
Filename: "{app}\eeglab-desktop-window.exe"; Description: "Open eeglab-desktop"; Flags: postinstall nowait skipifsilent

[UninstallRun]
{#Firewall(Remove, "eeglab-desktop.exe")}; RunOnceId: "firewall"
{#Firewall(Remove, "eeglab-desktop-window.exe")}; RunOnceId: "firewall-window"
