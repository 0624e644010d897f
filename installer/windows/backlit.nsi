; The Windows installer. It installs for the current user, so it needs no administrator.
; installer/build.py defines VERSION, BUNDLE, ICON and OUTPUT.
Unicode true
!include "MUI2.nsh"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Backlit"
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "$INSTDIR\backlitw.exe"
!define MUI_FINISHPAGE_RUN_PARAMETERS "--demo"
!define MUI_FINISHPAGE_RUN_TEXT "Start the demo"

Name "Backlit ${VERSION}"
OutFile "${OUTPUT}"
; The folder is fixed, which is what makes it safe to remove whole.
InstallDir "$LOCALAPPDATA\Programs\Backlit"
RequestExecutionLevel user
SetCompressor /SOLID lzma

!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

Section
    RMDir /r "$INSTDIR\_internal"
    SetOutPath "$INSTDIR"
    File /r "${BUNDLE}/*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    SetOutPath "$DOCUMENTS"
    CreateDirectory "$SMPROGRAMS\Backlit"
    CreateShortcut "$SMPROGRAMS\Backlit\Backlit.lnk" "$INSTDIR\backlitw.exe"
    CreateShortcut "$SMPROGRAMS\Backlit\Backlit demo.lnk" "$INSTDIR\backlitw.exe" "--demo"
    ; A prompt with backlit on its path, which spares editing the user's own.
    CreateShortcut "$SMPROGRAMS\Backlit\Backlit command line.lnk" "$SYSDIR\cmd.exe" '/k set "PATH=$INSTDIR;%PATH%"'
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "Backlit"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "$INSTDIR\backlitw.exe"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall.exe"'
SectionEnd

; Settings, MTP backups and logs lie elsewhere, and stay.
Section "Uninstall"
    RMDir /r "$LOCALAPPDATA\Programs\Backlit"
    RMDir /r "$SMPROGRAMS\Backlit"
    DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
