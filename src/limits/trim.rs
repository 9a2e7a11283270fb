//! Hands freed memory back to the system. Without that, glibc keeps what one check has freed, the
//! next grows by its limit on top, and a few checks in a row take several times the limit.
#![allow(unsafe_code)]

pub(crate) fn release_freed_memory() {
    // SAFETY: `malloc_trim` takes the allocator's own locks and touches only memory that is free.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}
