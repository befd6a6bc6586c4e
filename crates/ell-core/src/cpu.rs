//! Chooses the instruction set at run time, so that a plain `cargo build` gets the fast path.
//!
//! A kernel is safe Rust, shaped so that the compiler vectorises it. [`kernel!`] compiles it once
//! for each instruction set. On Arm the portable build already has NEON.

use std::sync::LazyLock;

#[derive(Clone, Copy, Debug)]
pub(crate) enum InstructionSet {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Proof that this machine has an instruction set: only detection makes one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu(InstructionSet);

impl Cpu {
    #[inline]
    pub(crate) fn best() -> Self {
        static BEST: LazyLock<Cpu> = LazyLock::new(|| {
            Cpu::supported()
                .pop()
                .unwrap_or(Cpu(InstructionSet::Portable))
        });
        *BEST
    }

    /// Every instruction set of this machine, the best last.
    pub(crate) fn supported() -> Vec<Self> {
        #[allow(unused_mut)]
        let mut sets = vec![Self(InstructionSet::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
                sets.push(Self(InstructionSet::Avx2));
                if has!("avx512f")
                    && has!("avx512bw")
                    && has!("avx512cd")
                    && has!("avx512dq")
                    && has!("avx512vl")
                {
                    sets.push(Self(InstructionSet::Avx512));
                }
            }
        }
        sets
    }

    #[inline(always)]
    pub(crate) fn instruction_set(self) -> InstructionSet {
        self.0
    }
}

/// Defines a function that takes a [`Cpu`] before the arguments shown, and runs the body as
/// compiled for it. Whatever the body calls in its loops must be `#[inline(always)]`.
macro_rules! kernel {
    (
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident $(<$($generic:ident: $bound:path),+>)?
        ($($argument:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block
    ) => {
        $(#[$attribute])*
        #[allow(unsafe_code)]
        #[inline]
        $visibility fn $name $(<$($generic: $bound),+>)?
        (cpu: $crate::cpu::Cpu, $($argument: $type),*) $(-> $output)? {
            #[inline(never)]
            fn portable $(<$($generic: $bound),+>)? ($($argument: $type),*) $(-> $output)? $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
            fn avx2 $(<$($generic: $bound),+>)? ($($argument: $type),*) $(-> $output)? $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
            #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl")]
            fn avx512 $(<$($generic: $bound),+>)? ($($argument: $type),*) $(-> $output)? $body

            match cpu.instruction_set() {
                $crate::cpu::InstructionSet::Portable => portable($($argument),*),
                #[cfg(target_arch = "x86_64")]
                // SAFETY: a `Cpu` names this set only if each of its features was detected.
                $crate::cpu::InstructionSet::Avx2 => unsafe { avx2($($argument),*) },
                #[cfg(target_arch = "x86_64")]
                // SAFETY: a `Cpu` names this set only if each of its features was detected.
                $crate::cpu::InstructionSet::Avx512 => unsafe { avx512($($argument),*) },
            }
        }
    };
}
pub(crate) use kernel;

/// Starts to load the cache line at `address`, which need not be valid.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every such CPU has this instruction, which never faults and changes nothing.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags));
    }
}

/// How far ahead a column is fetched. It is hashed and inserted in turns, and the CPU's own
/// prefetching stops during each insert.
pub(crate) const DISTANCE: usize = 4096;

/// Starts to load the cache line that lies a little further on in a column.
#[inline(always)]
pub(crate) fn prefetch_beyond<T>(address: *const T) {
    prefetch(address.wrapping_byte_add(DISTANCE));
}

/// Starts to load as much memory as `items` take, a little further on.
#[inline(always)]
pub(crate) fn prefetch_ahead<T>(items: &[T]) {
    for offset in (0..size_of_val(items).min(DISTANCE)).step_by(64) {
        prefetch_beyond(items.as_ptr().wrapping_byte_add(offset));
    }
}
