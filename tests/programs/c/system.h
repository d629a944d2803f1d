// What differs between Linux and Windows.
#pragma once

void *open_library(const char *name);
void *find_symbol(void *library, const char *name);
// Carries out a line of input that only one of the systems has a use for, and ignores any other.
void obey(const char *line);

#ifdef _WIN32
#define VULKAN_LOADER "vulkan-1.dll"
#else
#define VULKAN_LOADER "libvulkan.so.1"
#endif
