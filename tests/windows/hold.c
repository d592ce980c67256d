/* hold.exe PATH read|none: keeps PATH open until its input ends, and lets others read it, as Word
 * does, or nothing. It prints "held", or fails if someone else has PATH open. */
#include <stdio.h>
#include <windows.h>

int wmain(int count, wchar_t **arguments) {
    if (count != 3) {
        return 2;
    }
    DWORD shared = wcscmp(arguments[2], L"read") == 0 ? FILE_SHARE_READ : 0;
    HANDLE file = CreateFileW(arguments[1], GENERIC_READ | GENERIC_WRITE, shared, NULL, OPEN_EXISTING,
                              FILE_FLAG_BACKUP_SEMANTICS, NULL);
    if (file == INVALID_HANDLE_VALUE) {
        return 1;
    }
    puts("held");
    fflush(stdout);
    while (getchar() != EOF) {
    }
    return 0;
}
