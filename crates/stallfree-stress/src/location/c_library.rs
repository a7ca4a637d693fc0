//! Names an address in the C library without its debug information. Where a system has that, it is
//! compressed, and takes a debug build over a second to read.

/// The exported function that holds `address`, or the library's name. `None` outside the C library.
#[cfg(target_os = "linux")]
pub(super) fn name_of(address: usize) -> Option<String> {
    use std::ffi::{CStr, c_char};
    use std::{mem, ptr};

    // SAFETY: a `Dl_info` is four pointers, valid as all zeros.
    let mut info: libc::Dl_info = unsafe { mem::zeroed() };
    // SAFETY: the address is only compared, and `info` is valid for a write.
    let found = unsafe { libc::dladdr(ptr::without_provenance(address), &raw mut info) } != 0;
    let text = |pointer: *const c_char| {
        // SAFETY: `dladdr` gives null or a C string, which lasts while its library is loaded. A
        // thread has just run in that library.
        (found && !pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_string_lossy())
    };
    text(info.dli_fname).filter(|library| library.contains("/libc.so"))?;
    Some(text(info.dli_sname).map_or_else(|| "libc".to_owned(), String::from))
}

#[cfg(not(target_os = "linux"))]
pub(super) fn name_of(_: usize) -> Option<String> {
    None
}
