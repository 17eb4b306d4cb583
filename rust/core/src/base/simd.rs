//! The vector instructions that this processor has.

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    #[default]
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// An instruction set that this processor is known to have.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Simd(Level);

impl Simd {
    /// Every set that runs here, with its name, the best last.
    pub fn available() -> Vec<(&'static str, Self)> {
        #[cfg(target_arch = "x86_64")]
        let has_avx2 = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        let sets = [
            ("portable", Level::Portable, true),
            #[cfg(target_arch = "x86_64")]
            ("avx2", Level::Avx2, has_avx2),
            #[cfg(target_arch = "x86_64")]
            ("avx512", Level::Avx512, has_avx2 && is_x86_feature_detected!("avx512f")),
        ];
        sets.into_iter().filter(|set| set.2).map(|(name, level, _)| (name, Self(level))).collect()
    }

    pub fn best() -> Self {
        Self::available().pop().map_or(Self(Level::Portable), |(_, simd)| simd)
    }

    #[inline(always)]
    pub(crate) fn level(self) -> Level {
        self.0
    }
}
