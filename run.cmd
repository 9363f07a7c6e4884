@echo off
rem The Windows twin of ./run
where py >nul 2>nul
if errorlevel 1 (python "%~dp0tools\bootstrap.py" %*) else (py -3 "%~dp0tools\bootstrap.py" %*)
