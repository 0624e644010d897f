; The Windows setup program. It installs for the current user, so it needs no administrator.
; setup_program.py defines VERSION, FOUR_NUMBERS, PUBLISHER, KILOBYTES, BUNDLE, REMOVALS, ICON and OUTPUT.

; Debian's NSIS can make a 64-bit setup program. The one for Windows makes a 32-bit one, which installs the same files.
!if /FileExists "${NSISDIR}\Stubs\lzma_solid-amd64-unicode"
    Target amd64-unicode
!else
    Target x86-unicode
!endif
SetCompressor /SOLID lzma
!include "LogicLib.nsh"
!include "MUI2.nsh"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Backlit"
!define STILL_RUNNING 32 ; the exit status; Windows' own number for a file in use
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEPAGE_TEXT "This installs Backlit ${VERSION} for you alone, and needs no administrator.$\n$\n\
    An earlier Backlit is replaced. Your profiles, settings, MTP backups and logs stay as they are."
!define MUI_FINISHPAGE_RUN "$INSTDIR\backlitw.exe"
!define MUI_FINISHPAGE_RUN_PARAMETERS "--demo"
!define MUI_FINISHPAGE_RUN_TEXT "Start the demo"

Name "Backlit ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\Backlit"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" "InstallLocation"
RequestExecutionLevel user
ManifestDPIAware true
BrandingText " "

!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

VIProductVersion "${FOUR_NUMBERS}"
VIAddVersionKey "CompanyName" "${PUBLISHER}"
VIAddVersionKey "FileDescription" "Backlit setup"
VIAddVersionKey "FileVersion" "${VERSION}"
VIAddVersionKey "LegalCopyright" "${PUBLISHER}"
VIAddVersionKey "ProductName" "Backlit"
VIAddVersionKey "ProductVersion" "${VERSION}"

; A program that runs cannot be opened for writing. It is never ended from here: it may be programming a chip.
!macro WaitUntilClosed PROGRAM
    ${DoWhile} ${FileExists} "$INSTDIR\${PROGRAM}"
        ClearErrors
        FileOpen $0 "$INSTDIR\${PROGRAM}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Backlit is running.$\n$\nLet it finish any MTP \
            programming, close its windows and commands, and press Retry. Nothing has been changed yet." \
            /SD IDCANCEL IDCANCEL`
            SetErrorLevel ${STILL_RUNNING}
            Quit
        ${EndIf}
    ${Loop}
!macroend

!macro WaitUntilBacklitIsClosed
    !insertmacro WaitUntilClosed "backlitw.exe"
    !insertmacro WaitUntilClosed "backlit.exe"
!macroend

Section
    !insertmacro WaitUntilBacklitIsClosed
    ; Only the earlier version knows all its files. With _? its uninstaller runs in place, so it can be waited for.
    ${If} ${FileExists} "$INSTDIR\uninstall.exe"
    ${AndIf} ${FileExists} "$INSTDIR\backlit.exe"
        ExecWait '"$INSTDIR\uninstall.exe" /S _?=$INSTDIR'
    ${EndIf}
    SetOutPath "$INSTDIR"
    File /r "${BUNDLE}\*" ; Windows' makensis splits a path only at a backslash, and Linux's takes either
    WriteUninstaller "$INSTDIR\uninstall.exe"

    SetOutPath "$DOCUMENTS" ; where the shortcuts start
    CreateDirectory "$SMPROGRAMS\Backlit"
    CreateShortcut "$SMPROGRAMS\Backlit\Backlit.lnk" "$INSTDIR\backlitw.exe"
    CreateShortcut "$SMPROGRAMS\Backlit\Backlit demo.lnk" "$INSTDIR\backlitw.exe" "--demo"
    ; A prompt with backlit on its path, which spares editing the user's own.
    CreateShortcut "$SMPROGRAMS\Backlit\Backlit command line.lnk" "$SYSDIR\cmd.exe" '/k set "PATH=$INSTDIR;%PATH%"'

    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "Backlit"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "$INSTDIR\backlitw.exe"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "Publisher" "${PUBLISHER}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "InstallLocation" "$INSTDIR"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKCU "${UNINSTALL_KEY}" "QuietUninstallString" '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "EstimatedSize" ${KILOBYTES}
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

; Settings, MTP backups and logs lie elsewhere, and stay. So does any file that the user put beside the programs.
Section "Uninstall"
    !insertmacro WaitUntilBacklitIsClosed
    RMDir /r "$INSTDIR\_internal"
    !include "${REMOVALS}"
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    DeleteRegKey HKCU "${UNINSTALL_KEY}"
    RMDir /r "$SMPROGRAMS\Backlit"
SectionEnd
