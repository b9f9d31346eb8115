// Lets deno.exe 2.9.6 start under Wine 8.0. It goes into the tests' own Wine prefix, and is no part of the program.
#include <windows.h>

BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);

// Wine 8.0 has no bcryptprimitives.dll, from which Deno takes this one function. SystemFunction036 is RtlGenRandom.
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
  return SystemFunction036(data, (ULONG)size);
}

// The VirtualAlloc2 of Wine 8.0 lacks the placeholders that V8 asks it for. If V8 cannot find it, V8 does without.
static FARPROC WINAPI getProcAddressButVirtualAlloc2(HMODULE module, LPCSTR name) {
  BOOL isOrdinal = (ULONG_PTR)name >> 16 == 0;
  return !isOrdinal && lstrcmpA(name, "VirtualAlloc2") == 0 ? NULL : GetProcAddress(module, name);
}

// Puts that function in the place of GetProcAddress, in the import address table of deno.exe.
BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, LPVOID unused) {
  if (reason != DLL_PROCESS_ATTACH) return TRUE;
  BYTE *exe = (BYTE *)GetModuleHandleA(NULL);
  IMAGE_NT_HEADERS *headers = (void *)(exe + ((IMAGE_DOS_HEADER *)exe)->e_lfanew);
  IMAGE_DATA_DIRECTORY table = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IAT];
  void **slots = (void **)(exe + table.VirtualAddress);
  void *original = GetProcAddress(GetModuleHandleA("kernel32"), "GetProcAddress");
  DWORD protection;
  VirtualProtect(slots, table.Size, PAGE_READWRITE, &protection);
  for (DWORD i = 0; i < table.Size / sizeof *slots; i++) {
    if (slots[i] == original) slots[i] = getProcAddressButVirtualAlloc2;
  }
  VirtualProtect(slots, table.Size, protection, &protection);
  return TRUE;
}
