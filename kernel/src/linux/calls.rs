//! The table of system calls.

use super::arguments::SystemCall;
use super::task::Task;
use super::tree::calls as paths;
use super::*;
use crate::unix::Result;
use linux_raw_sys::general::*;

/// The register that has the call's number.
const NUMBER: usize = 7;

/// The table has the calls below this number, and then ARM's own.
const COMMON: usize = 512;
const ARMS: usize = __ARM_NR_BASE as usize;
const PLACES: usize = COMMON + (__ARM_NR_get_tls - __ARM_NR_BASE) as usize + 1;

type Handler = fn(&mut Task) -> Result<usize>;

/// Makes the call that the registers ask for.
#[inline(always)]
pub fn dispatch(task: &mut Task) -> Result<usize> {
    let handler = TABLE[..COMMON].get(task.registers.r[NUMBER]).copied();
    handler.unwrap_or_else(|| beyond(task.registers.r[NUMBER]))(task)
}

#[cold]
#[inline(never)]
fn beyond(number: usize) -> Handler {
    TABLE[COMMON..].get(number.wrapping_sub(ARMS)).copied().unwrap_or(refuse)
}

fn refuse(task: &mut Task) -> Result<usize> {
    absent::refuse(task, task.registers.r[NUMBER] as u32)
}

const fn enter(table: &mut [Handler; PLACES], number: u32, handler: Handler) {
    let number = number as usize;
    table[if number < COMMON { number } else { number - ARMS + COMMON }] = handler;
}

macro_rules! calls {
    ($($($number:ident)|+ => $function:expr,)*) => {
        static TABLE: [Handler; PLACES] = {
            let mut table: [Handler; PLACES] = [refuse; _];
            $(
                let handler: Handler = |task| $function.make(task);
                $(enter(&mut table, $number, handler);)+
            )*
            table
        };
    };
}

calls! {
    // Processes.
    __NR_fork => process::fork::fork,
    __NR_vfork => process::fork::vfork,
    __NR_clone => process::fork::clone,
    __NR_clone3 => process::fork::clone3,
    __NR_execve => exec::execve,
    __NR_execveat => exec::execveat,
    __NR_exit => process::exit::exit_thread,
    __NR_exit_group => process::exit::exit_process,
    __NR_wait4 => process::wait::wait4,
    __NR_waitid => process::wait::waitid,
    __NR_futex => process::futex::futex::<time::Timespec32>,
    __NR_futex_time64 => process::futex::futex::<time::Timespec64>,
    __NR_set_robust_list => process::futex::robust::set_robust_list,
    __NR_get_robust_list => process::futex::robust::get_robust_list,
    __NR_membarrier => process::control::membarrier,
    __NR_getpid => process::groups::getpid,
    __NR_getppid => process::groups::getppid,
    __NR_gettid => process::groups::gettid,
    __NR_getpgrp => process::groups::getpgrp,
    __NR_getpgid => process::groups::getpgid,
    __NR_setpgid => process::groups::setpgid,
    __NR_getsid => process::groups::getsid,
    __NR_setsid => process::groups::setsid,
    __NR_getuid32 | __NR_geteuid32 | __NR_getgid32 | __NR_getegid32 => process::users::get_id,
    __NR_getresuid32 | __NR_getresgid32 => process::users::get_ids,
    __NR_setuid32 | __NR_setgid32 => process::users::set_id,
    __NR_setreuid32 | __NR_setregid32 => process::users::set_two_ids,
    __NR_setresuid32 | __NR_setresgid32 => process::users::set_three_ids,
    __NR_setfsuid32 | __NR_setfsgid32 => process::users::set_file_id,
    __NR_capget => process::users::capget,
    __NR_capset => process::users::capset,
    __NR_getgroups32 => process::users::getgroups,
    __NR_setgroups32 => process::users::setgroups,
    __NR_ugetrlimit => process::limits::getrlimit,
    __NR_setrlimit => process::limits::setrlimit,
    __NR_prlimit64 => process::limits::prlimit64,
    __NR_getrusage => process::usage::getrusage,
    __NR_times => process::usage::times,
    __NR_prctl => process::control::prctl,
    __NR_personality => process::control::personality,
    __NR_set_tid_address => process::control::set_tid_address,
    __ARM_NR_set_tls => process::control::set_tls,
    __ARM_NR_get_tls => process::control::get_tls,
    __NR_rseq | __NR_io_uring_setup | __NR_get_mempolicy => process::control::decline,
    __NR_uname => process::system::uname,
    __NR_sethostname => process::system::sethostname,
    __NR_setdomainname => process::system::setdomainname,
    __NR_sysinfo => process::system::sysinfo,
    __NR_getrandom => process::system::getrandom,

    // Memory.
    __NR_brk => memory::calls::set_break,
    __NR_mmap2 => memory::calls::map,
    __NR_munmap => memory::calls::unmap,
    __NR_mprotect => memory::calls::protect,
    __NR_mremap => memory::calls::remap,
    __NR_madvise => memory::calls::advise,
    __NR_msync => memory::calls::synchronise,
    __NR_mincore => memory::calls::residence,
    __NR_mlock => memory::calls::lock,
    __NR_mlock2 => memory::calls::lock_with_flags,
    __NR_munlock => memory::calls::unlock,
    __NR_mlockall => memory::calls::lock_all,
    __NR_munlockall => memory::calls::unlock_all,
    __ARM_NR_cacheflush => memory::calls::flush_cache,

    // Signals.
    __NR_kill => signal::send::kill_by_id,
    __NR_tkill => signal::send::tkill,
    __NR_tgkill => signal::send::tgkill,
    __NR_rt_sigqueueinfo => signal::send::rt_sigqueueinfo,
    __NR_rt_tgsigqueueinfo => signal::send::rt_tgsigqueueinfo,
    __NR_sigaction => signal::action::sigaction,
    __NR_rt_sigaction => signal::action::rt_sigaction,
    __NR_sigprocmask => signal::mask::sigprocmask,
    __NR_rt_sigprocmask => signal::mask::rt_sigprocmask,
    __NR_sigpending => signal::mask::sigpending,
    __NR_rt_sigpending => signal::mask::rt_sigpending,
    __NR_pause => signal::mask::pause,
    __NR_sigsuspend => signal::mask::sigsuspend,
    __NR_rt_sigsuspend => signal::mask::rt_sigsuspend,
    __NR_rt_sigtimedwait => signal::mask::rt_sigtimedwait::<time::Timespec32>,
    __NR_rt_sigtimedwait_time64 => signal::mask::rt_sigtimedwait::<time::Timespec64>,
    __NR_sigaltstack => signal::stack::sigaltstack,
    __NR_sigreturn => signal::frame::sigreturn,
    __NR_rt_sigreturn => signal::frame::rt_sigreturn,

    // Time.
    __NR_clock_gettime => time::clocks::clock_gettime::<time::Timespec32>,
    __NR_clock_gettime64 => time::clocks::clock_gettime::<time::Timespec64>,
    __NR_clock_settime => time::clocks::clock_settime::<time::Timespec32>,
    __NR_clock_settime64 => time::clocks::clock_settime::<time::Timespec64>,
    __NR_clock_getres => time::clocks::clock_getres::<time::Timespec32>,
    __NR_clock_getres_time64 => time::clocks::clock_getres::<time::Timespec64>,
    __NR_gettimeofday => time::clocks::gettimeofday,
    __NR_settimeofday => time::clocks::settimeofday,
    __NR_adjtimex => time::discipline::adjtimex,
    __NR_clock_adjtime => time::discipline::clock_adjtime::<i32, { time::discipline::NARROW }>,
    __NR_clock_adjtime64 => time::discipline::clock_adjtime::<i64, { time::discipline::WIDE }>,
    __NR_nanosleep => time::sleep::nanosleep::<time::Timespec32>,
    __NR_clock_nanosleep => time::sleep::clock_nanosleep::<time::Timespec32>,
    __NR_clock_nanosleep_time64 => time::sleep::clock_nanosleep::<time::Timespec64>,
    __NR_timer_settime => time::timer_calls::timer_settime::<time::Timespec32>,
    __NR_timer_settime64 => time::timer_calls::timer_settime::<time::Timespec64>,
    __NR_timer_gettime => time::timer_calls::timer_gettime::<time::Timespec32>,
    __NR_timer_gettime64 => time::timer_calls::timer_gettime::<time::Timespec64>,
    __NR_timer_create => time::timer_calls::timer_create,
    __NR_timer_delete => time::timer_calls::timer_delete,
    __NR_timer_getoverrun => time::timer_calls::timer_getoverrun,
    __NR_getitimer => time::timer_calls::getitimer,
    __NR_setitimer => time::timer_calls::setitimer,

    // Descriptors.
    __NR_read => files::transfer::read,
    __NR_write => files::transfer::write,
    __NR_readv => files::transfer::readv,
    __NR_writev => files::transfer::writev,
    __NR_pread64 => files::transfer::pread,
    __NR_pwrite64 => files::transfer::pwrite,
    __NR_preadv => files::transfer::preadv,
    __NR_pwritev => files::transfer::pwritev,
    __NR_preadv2 => files::transfer::preadv2,
    __NR_pwritev2 => files::transfer::pwritev2,
    __NR_sendfile => files::copy::sendfile,
    __NR_sendfile64 => files::copy::sendfile64,
    __NR_copy_file_range => files::copy::copy_file_range,
    __NR_splice => files::splice::splice,
    __NR_tee => files::splice::tee,
    __NR_vmsplice => files::splice::vmsplice,
    __NR_lseek => files::storage::lseek,
    __NR__llseek => files::storage::llseek,
    __NR_fsync | __NR_fdatasync => files::storage::fsync,
    __NR_fallocate => files::storage::fallocate,
    __NR_readahead => files::storage::readahead,
    __NR_arm_sync_file_range => files::storage::sync_file_range,
    __NR_arm_fadvise64_64 => files::storage::fadvise,
    __NR_close => files::numbers::close,
    __NR_close_range => files::numbers::close_range,
    __NR_dup => files::numbers::dup,
    __NR_dup2 => files::numbers::dup2,
    __NR_dup3 => files::numbers::dup3,
    __NR_pipe => files::numbers::pipe,
    __NR_pipe2 => files::numbers::pipe2,
    __NR_fcntl => files::control::fcntl,
    __NR_fcntl64 => files::control::fcntl64,
    __NR_ioctl => files::control::ioctl,
    __NR_flock => files::locks::flock,
    __NR_poll => files::poll::poll,
    __NR_ppoll => files::poll::ppoll::<time::Timespec32>,
    __NR_ppoll_time64 => files::poll::ppoll::<time::Timespec64>,
    __NR__newselect => files::select::select,
    __NR_pselect6 => files::select::pselect::<time::Timespec32>,
    __NR_pselect6_time64 => files::select::pselect::<time::Timespec64>,

    // Sockets.
    __NR_socket => files::socket::socket,
    __NR_socketpair => files::socket::socketpair,
    __NR_bind => files::socket::bind,
    __NR_connect => files::socket::connect,
    __NR_listen => files::socket::listen,
    __NR_accept => files::socket::accept,
    __NR_accept4 => files::socket::accept4,
    __NR_shutdown => files::socket::shutdown,
    __NR_getsockname => files::socket::getsockname,
    __NR_getpeername => files::socket::getpeername,
    __NR_send => files::socket::messages::send,
    __NR_sendto => files::socket::messages::sendto,
    __NR_sendmsg => files::socket::messages::sendmsg,
    __NR_sendmmsg => files::socket::messages::sendmmsg,
    __NR_recv => files::socket::messages::recv,
    __NR_recvfrom => files::socket::messages::recvfrom,
    __NR_recvmsg => files::socket::messages::recvmsg,
    __NR_recvmmsg => files::socket::messages::recvmmsg::<time::Timespec32>,
    __NR_recvmmsg_time64 => files::socket::messages::recvmmsg::<time::Timespec64>,
    __NR_setsockopt => files::socket::options::setsockopt,
    __NR_getsockopt => files::socket::options::getsockopt,

    // Message queues.
    __NR_mq_open => files::queues::open,
    __NR_mq_unlink => files::queues::unlink,
    __NR_mq_timedsend => files::queues::send::<time::Timespec32>,
    __NR_mq_timedsend_time64 => files::queues::send::<time::Timespec64>,
    __NR_mq_timedreceive => files::queues::receive::<time::Timespec32>,
    __NR_mq_timedreceive_time64 => files::queues::receive::<time::Timespec64>,
    __NR_mq_notify => files::queues::notice::notify,
    __NR_mq_getsetattr => files::queues::attributes,

    // System V.
    __NR_shmget => ipc::segments::shmget,
    __NR_shmat => ipc::segments::shmat,
    __NR_shmdt => ipc::segments::shmdt,
    __NR_shmctl => ipc::segments::shmctl,
    __NR_semget => ipc::semaphores::semget,
    __NR_semop => ipc::semaphores::semop,
    __NR_semtimedop => ipc::semaphores::semtimedop::<time::Timespec32>,
    __NR_semtimedop_time64 => ipc::semaphores::semtimedop::<time::Timespec64>,
    __NR_semctl => ipc::semaphores::semctl,
    __NR_msgget => ipc::messages::msgget,
    __NR_msgsnd => ipc::messages::msgsnd,
    __NR_msgrcv => ipc::messages::msgrcv,
    __NR_msgctl => ipc::messages::msgctl,

    // Events.
    __NR_epoll_create => events::epoll::epoll_create,
    __NR_epoll_create1 => events::epoll::epoll_create1,
    __NR_epoll_ctl => events::epoll::epoll_ctl,
    __NR_epoll_wait => events::epoll::epoll_wait,
    __NR_epoll_pwait => events::epoll::epoll_pwait,
    __NR_epoll_pwait2 => events::epoll::epoll_pwait2,
    __NR_eventfd => events::counter::eventfd,
    __NR_eventfd2 => events::counter::eventfd2,
    __NR_timerfd_create => events::timer::timerfd_create,
    __NR_timerfd_settime => events::timer::timerfd_settime::<time::Timespec32>,
    __NR_timerfd_settime64 => events::timer::timerfd_settime::<time::Timespec64>,
    __NR_timerfd_gettime => events::timer::timerfd_gettime::<time::Timespec32>,
    __NR_timerfd_gettime64 => events::timer::timerfd_gettime::<time::Timespec64>,
    __NR_signalfd => events::signals::signalfd,
    __NR_signalfd4 => events::signals::signalfd4,
    __NR_pidfd_open => events::process::pidfd_open,
    __NR_pidfd_send_signal => events::process::pidfd_send_signal,
    __NR_pidfd_getfd => events::process::pidfd_getfd,
    __NR_inotify_init => tree::watch::inotify_init,
    __NR_inotify_init1 => tree::watch::inotify_init1,
    __NR_inotify_add_watch => tree::watch::inotify_add_watch,
    __NR_inotify_rm_watch => tree::watch::inotify_rm_watch,

    // Paths.
    __NR_open => paths::open,
    __NR_creat => paths::create,
    __NR_openat => paths::open_at,
    __NR_openat2 => paths::open_with,
    __NR_memfd_create => paths::create_in_memory,
    __NR_stat => paths::describe::<stat, 0>,
    __NR_lstat => paths::describe::<stat, AT_SYMLINK_NOFOLLOW>,
    __NR_fstat => paths::describe_descriptor::<stat>,
    __NR_stat64 => paths::describe::<paths::WideStatus, 0>,
    __NR_lstat64 => paths::describe::<paths::WideStatus, AT_SYMLINK_NOFOLLOW>,
    __NR_fstat64 => paths::describe_descriptor::<paths::WideStatus>,
    __NR_fstatat64 => paths::describe_at::<paths::WideStatus>,
    __NR_statx => paths::describe_fully,
    __NR_statfs => paths::describe::<paths::ShortMountStatus, 0>,
    __NR_fstatfs => paths::describe_descriptor::<paths::ShortMountStatus>,
    __NR_statfs64 => paths::describe_mount,
    __NR_fstatfs64 => paths::describe_mount_of,
    __NR_access => paths::access,
    __NR_faccessat => paths::access_at,
    __NR_faccessat2 => paths::access_with,
    __NR_readlink => paths::read_link,
    __NR_readlinkat => paths::read_link_at,
    __NR_mkdir => paths::make_folder,
    __NR_mkdirat => paths::make_folder_at,
    __NR_mknod => paths::make_node,
    __NR_mknodat => paths::make_node_at,
    __NR_symlink => paths::symlink,
    __NR_symlinkat => paths::symlink_at,
    __NR_link => paths::link,
    __NR_linkat => paths::link_at,
    __NR_unlink => paths::unlink,
    __NR_unlinkat => paths::unlink_at,
    __NR_rmdir => paths::remove_folder,
    __NR_rename => paths::rename,
    __NR_renameat => paths::rename_at,
    __NR_renameat2 => paths::rename_with,
    __NR_chmod => paths::set_mode,
    __NR_fchmod => paths::set_mode_of,
    __NR_fchmodat => paths::set_mode_at,
    __NR_fchmodat2 => paths::set_mode_with,
    __NR_chown => paths::set_owner::<u16, 0>,
    __NR_lchown => paths::set_owner::<u16, AT_SYMLINK_NOFOLLOW>,
    __NR_fchown => paths::set_owner_of::<u16>,
    __NR_chown32 => paths::set_owner::<u32, 0>,
    __NR_lchown32 => paths::set_owner::<u32, AT_SYMLINK_NOFOLLOW>,
    __NR_fchown32 => paths::set_owner_of::<u32>,
    __NR_fchownat => paths::set_owner_at,
    __NR_utimes => paths::set_micros,
    __NR_futimesat => paths::set_micros_at,
    __NR_utimensat => paths::set_nanos_at::<i32>,
    __NR_utimensat_time64 => paths::set_nanos_at::<i64>,
    __NR_truncate => paths::truncate,
    __NR_truncate64 => paths::truncate_wide,
    __NR_ftruncate => paths::truncate_descriptor,
    __NR_ftruncate64 => paths::truncate_descriptor_wide,
    __NR_getxattr => paths::get_attribute::<{ paths::BY_PATH }>,
    __NR_lgetxattr => paths::get_attribute::<{ paths::BY_LINK }>,
    __NR_fgetxattr => paths::get_attribute::<{ paths::BY_DESCRIPTOR }>,
    __NR_setxattr => paths::set_attribute::<{ paths::BY_PATH }>,
    __NR_lsetxattr => paths::set_attribute::<{ paths::BY_LINK }>,
    __NR_fsetxattr => paths::set_attribute::<{ paths::BY_DESCRIPTOR }>,
    __NR_removexattr => paths::remove_attribute::<{ paths::BY_PATH }>,
    __NR_lremovexattr => paths::remove_attribute::<{ paths::BY_LINK }>,
    __NR_fremovexattr => paths::remove_attribute::<{ paths::BY_DESCRIPTOR }>,
    __NR_listxattr => paths::list_attributes::<{ paths::BY_PATH }>,
    __NR_llistxattr => paths::list_attributes::<{ paths::BY_LINK }>,
    __NR_flistxattr => paths::list_attributes::<{ paths::BY_DESCRIPTOR }>,
    __NR_getdents => paths::list,
    __NR_getdents64 => paths::list_wide,
    __NR_getcwd => paths::current_path,
    __NR_chdir => paths::enter,
    __NR_fchdir => paths::enter_descriptor,
    __NR_chroot => paths::change_root,
    __NR_umask => paths::set_mask,
    __NR_sync => paths::sync,
    __NR_syncfs => paths::sync_mount_of,

    // Scheduling.
    __NR_getcpu => policy::calls::getcpu,
    __NR_getpriority => policy::calls::getpriority,
    __NR_nice => policy::calls::nice,
    __NR_sched_get_priority_max => policy::calls::sched_get_priority_max,
    __NR_sched_get_priority_min => policy::calls::sched_get_priority_min,
    __NR_sched_getaffinity => policy::calls::sched_getaffinity,
    __NR_sched_getattr => policy::calls::sched_getattr,
    __NR_sched_setattr => policy::calls::sched_setattr,
    __NR_sched_getparam => policy::calls::sched_getparam,
    __NR_sched_getscheduler => policy::calls::sched_getscheduler,
    __NR_sched_setaffinity => policy::calls::sched_setaffinity,
    __NR_sched_setparam => policy::calls::sched_setparam,
    __NR_sched_setscheduler => policy::calls::sched_setscheduler,
    __NR_sched_yield => policy::calls::sched_yield,
    __NR_setpriority => policy::calls::setpriority,
    __NR_sched_rr_get_interval => policy::calls::sched_rr_get_interval::<u32>,
    __NR_sched_rr_get_interval_time64 => policy::calls::sched_rr_get_interval::<u64>,
}
