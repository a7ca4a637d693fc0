//! Two copies of the crate in one process, which share objects.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, CString, c_void};
use std::os::unix::ffi::OsStrExt;
use std::{env, mem, thread};

use stallfree::PerThread;

/// The library stays loaded until the process ends.
fn symbol(name: &CStr) -> *mut c_void {
    let file = format!("{DLL_PREFIX}stallfree_program_tests{DLL_SUFFIX}");
    let path = env::current_exe().unwrap().with_file_name(file);
    let c_path = CString::new(path.as_os_str().as_bytes()).unwrap();
    // SAFETY: the path is a C string, and the library is this package's.
    let library = unsafe { libc::dlopen(c_path.as_ptr(), libc::RTLD_NOW) };
    assert!(!library.is_null(), "cannot load {}", path.display());
    // SAFETY: the library is open, and the name is a C string.
    let symbol = unsafe { libc::dlsym(library, name.as_ptr()) };
    assert!(!symbol.is_null(), "the library has no {name:?}");
    symbol
}

#[test]
fn a_library_changes_the_programs_objects_and_not_its_own() {
    // SAFETY: that is its type in `src/lib.rs`.
    let add_to_own: extern "C" fn() -> u64 = unsafe { mem::transmute(symbol(c"add_to_own")) };
    // SAFETY: the same.
    let add_to: extern "C" fn(&PerThread<u64>) = unsafe { mem::transmute(symbol(c"add_to")) };

    // Each copy has many objects, so any numbers that the two count out will overlap.
    let objects = [(); 256].map(|()| PerThread::<u64>::default());
    for round in 1..4 {
        let use_both_copies = || {
            assert_eq!(add_to_own(), 256 * round);
            for object in &objects {
                object.modify(|count| *count += 100);
                (0..3).for_each(|_| add_to(object));
            }
        };
        thread::scope(|scope| scope.spawn(use_both_copies).join().unwrap());
        for object in &objects {
            assert_eq!(object.reader().scan().iter().sum::<u64>(), 103 * round);
            assert!(object.slots() <= 2, "a copy has not given its slot back");
        }
    }
}
