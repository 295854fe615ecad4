//! The system calls that are not implemented. Each says so, once.

use super::task::Task;
use crate::unix::{Errno, Result};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use linux_raw_sys::general::*;

const BITS: u32 = u32::BITS;

/// A bit for each number. All that are larger than any of Linux's share the last.
static TOLD: [AtomicU32; 16] = [const { AtomicU32::new(0) }; _];

#[cold]
pub fn refuse(task: &Task, number: u32) -> Result<usize> {
    let index = number.min(TOLD.len() as u32 * BITS - 1);
    let bit = 1 << (index % BITS);
    if TOLD[(index / BITS) as usize].fetch_or(bit, Relaxed) & bit == 0 {
        let caller = task.process.name();
        let (caller, name) = (caller.as_bytes().escape_ascii(), name(number));
        crate::println!("{caller}: system call {number} ({name}) is not implemented");
    }
    Err(Errno::ENOSYS)
}

macro_rules! names {
    ($($name:ident)*) => {
        #[allow(non_upper_case_globals, reason = "they are Linux's names")]
        fn name(number: u32) -> &'static str {
            match number {
                $($name => const { stringify!($name).split_at("__NR_".len()).1 },)*
                _ => "unknown",
            }
        }
    };
}

names! {
    __NR__sysctl __NR_acct __NR_add_key __NR_bdflush __NR_bpf __NR_cachestat __NR_delete_module
    __NR_fanotify_init __NR_fanotify_mark __NR_file_getattr __NR_file_setattr __NR_finit_module
    __NR_fsconfig __NR_fsmount __NR_fsopen __NR_fspick __NR_futex_requeue __NR_futex_wait
    __NR_futex_waitv __NR_futex_wake __NR_getegid __NR_geteuid __NR_getgid __NR_getgroups
    __NR_getresgid __NR_getresuid __NR_getuid __NR_getxattrat __NR_init_module __NR_io_cancel
    __NR_io_destroy __NR_io_getevents __NR_io_pgetevents __NR_io_pgetevents_time64 __NR_io_setup
    __NR_io_submit __NR_io_uring_enter __NR_io_uring_register __NR_ioprio_get __NR_ioprio_set
    __NR_kcmp __NR_kexec_file_load __NR_kexec_load __NR_keyctl __NR_landlock_add_rule
    __NR_landlock_create_ruleset __NR_landlock_restrict_self __NR_listmount __NR_listxattrat
    __NR_lookup_dcookie __NR_lsm_get_self_attr __NR_lsm_list_modules __NR_lsm_set_self_attr
    __NR_map_shadow_stack __NR_mbind __NR_migrate_pages __NR_mount __NR_mount_setattr
    __NR_move_mount __NR_move_pages __NR_mseal __NR_name_to_handle_at __NR_nfsservctl
    __NR_open_by_handle_at __NR_open_tree __NR_open_tree_attr __NR_pciconfig_iobase
    __NR_pciconfig_read __NR_pciconfig_write __NR_perf_event_open __NR_pivot_root __NR_pkey_alloc
    __NR_pkey_free __NR_pkey_mprotect __NR_process_madvise __NR_process_mrelease
    __NR_process_vm_readv __NR_process_vm_writev __NR_ptrace __NR_quotactl __NR_quotactl_fd
    __NR_reboot __NR_remap_file_pages __NR_removexattrat __NR_request_key __NR_restart_syscall
    __NR_seccomp __NR_set_mempolicy __NR_set_mempolicy_home_node __NR_setfsgid __NR_setfsuid
    __NR_setgid __NR_setgroups __NR_setns __NR_setregid __NR_setresgid __NR_setresuid __NR_setreuid
    __NR_setuid __NR_setxattrat __NR_statmount __NR_swapoff __NR_swapon __NR_sysfs __NR_syslog
    __NR_umount2 __NR_unshare __NR_uselib __NR_userfaultfd __NR_ustat __NR_vhangup __NR_vserver
}
