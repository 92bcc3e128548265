"""What to say on native Windows, which lacks the file locks and process groups that we rely on."""

NEEDS_WSL = (
    "ecg2gds does not run on Windows itself. It needs WSL, the Windows Subsystem for Linux: run "
    "`wsl --install` in PowerShell as an administrator, then install and run ecg2gds inside WSL."
)
