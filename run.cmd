@echo off
rem The Windows twin of ./run
setlocal DisableDelayedExpansion
set "FOUND="
rem Each is tried, since "python" may be the Microsoft Store's placeholder, and "py" may start an old Python.
rem Only a Python for x64 has all the packages, so it is preferred on Arm too.
set "KIND=win-amd64"
call :search
set "KIND=win-arm64"
if not defined FOUND call :search
if defined FOUND goto start
echo A 64-bit Python 3.11 or later is needed, and none was found. Install it from python.org, then run this again. 1>&2
exit /b 2

:search
for %%P in ("py -3" python python3 "py -3.14" "py -3.13" "py -3.12" "py -3.11") do if not defined FOUND call :try %%P
exit /b

:try
rem A fit Python answers 42. It gets a cmd of its own, since it may be a batch file, as with pyenv.
cmd /d /c %~1 -c "import sys, sysconfig; sys.exit(42 * (sys.version_info >= (3, 11) and sysconfig.get_platform() == '%KIND%'))" >nul 2>nul
if "%errorlevel%"=="42" set "FOUND=%~1"
exit /b

:start
%FOUND% "%~dp0tools\bootstrap.py" %*
exit /b %errorlevel%
