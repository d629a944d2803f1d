#include "harness.h"

#ifdef _WIN32
#include <windows.h>

void *open_library(const char *name) {
    return LoadLibraryA(name);
}

void *find_symbol(void *library, const char *name) {
    return GetProcAddress(library, name);
}

static void WINAPI destroy_device(void *device) {
    OK(VK(DeviceWaitIdle)(device));
    VK(DestroyDevice)(device, NULL);
}

// "F12" presses that key, and "vanish" ends the process with a status of 32 bits and no exit handlers. "die" is a kill.
// With "late", the device is destroyed after Windows has ended the other threads, as by a DLL's static destructor.
void obey(const char *line) {
    if (strcmp(line, "die\n") == 0) TerminateProcess(GetCurrentProcess(), 9);
    if (strcmp(line, "late\n") == 0) FlsSetValue(FlsAlloc(destroy_device), gpu->device), ExitProcess(7);
    if (strcmp(line, "F12\n") == 0) keybd_event(VK_F12, 0, 0, 0), Sleep(INFINITE);
    if (strcmp(line, "vanish\n") == 0) ExitProcess(0xc0000409);
}
#else
#include <dlfcn.h>
#include <sys/wait.h>

void *open_library(const char *name) {
    return dlopen(name, RTLD_NOW);
}

void *find_symbol(void *library, const char *name) {
    return dlsym(library, name);
}

// "fork" makes a child that exits, and "orphan" one that waits until its group is killed.
void obey(const char *line) {
    if (strcmp(line, "orphan\n") == 0 && fork() == 0) pause(), _exit(0);
    if (strcmp(line, "fork\n") != 0) return;
    // The layer's exit handler runs first. The driver's waits for threads that a child lacks.
    if (fork() == 0) alarm(1), exit(0);
    wait(NULL);
}
#endif
