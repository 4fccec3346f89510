//! What the user should know before trusting a result.

use std::fmt;

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident = $name:literal,)*) => {
        /// What a warning is about. A program matches on this, since the words of a message may change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum WarningKind {
            $($(#[$doc])* $kind,)*
        }

        impl WarningKind {
            /// Its name in `summary.json` and in Python.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }

            #[doc(hidden)]
            pub fn named(name: &str) -> Self {
                [$(Self::$kind),*].into_iter().find(|kind| kind.name() == name).unwrap_or(Self::Other)
            }
        }
    };
}

kinds! {
    /// A key has no effect on this run.
    UnusedSetting = "unused_setting",
    /// A material is in no cell.
    UnusedMaterial = "unused_material",
    /// Cells lie in no material.
    UnstatedVoid = "unstated_void",
    /// The scheme adds more diffusion than thick cells have.
    NumericalDiffusion = "numerical_diffusion",
    /// Light crosses a void, where P_N can be far off.
    Void = "void",
    /// A heated layer is far thinner than its cell.
    ThinLayer = "thin_layer",
    /// Much of a spectrum lies beyond the edges of the groups.
    BeyondGroups = "beyond_groups",
    /// Scattering is given, and is in an opacity file too.
    DoubleScattering = "double_scattering",
    /// The mean of an opacity over the groups is slow to find.
    SlowMean = "slow_mean",
    /// A table or an opacity file was needed beyond its range.
    BeyondTable = "beyond_table",
    /// A substance has been hotter than its fits are meant for, or never as hot.
    BeyondFit = "beyond_fit",
    /// A TOPS file was needed where its values are those of another density.
    OffTable = "off_table",
    /// An opacity file's Planck means for absorption and for emission differ at a state that was reached.
    TwoPlanckMeans = "two_planck_means",
    /// A list by group is read the other way round from the edges.
    ListOrder = "list_order",
    /// The angular order may be too low.
    LowOrder = "low_order",
    /// `auto` has not reached the accuracy that it promises, or could not measure it.
    Inaccurate = "inaccurate",
    /// The cells are too wide for a shape.
    CoarseShape = "coarse_shape",
    /// A temperature is negative.
    NegativeTemperature = "negative_temperature",
    /// A fixed step is too long to be accurate.
    LongStep = "long_step",
    /// A step is longer than is known to be stable.
    UnstableStep = "unstable_step",
    /// Some steps were finished at first order.
    FirstOrder = "first_order",
    /// A source, a wall or an opacity changes too often to be traced.
    UntracedDrive = "untraced_drive",
    /// Implicit steps would be faster, but do not fit in memory.
    Memory = "memory",
    /// A snapshot is missing, or a file of histories is behind.
    MissingOutput = "missing_output",
    /// A beam is caught between mirrors, or a laser meets nothing that absorbs it.
    StrayBeam = "stray_beam",
    /// A detector or a traced probe leaves out something that matters here: the time that light takes, or its azimuth.
    ApproximateView = "approximate_view",
    /// Matter moves at more than a few per cent of the speed of light.
    FastFlow = "fast_flow",
    /// What has blown off a wall has crossed a good part of the cavity.
    BlowOff = "blow_off",
    /// Heat has gone through a wall that has no stated thickness.
    BurnThrough = "burn_through",
    /// A study has not met its target.
    TargetMissed = "target_missed",
    /// It comes from a run of a version that had no kinds.
    Other = "other",
}

impl WarningKind {
    /// A warning of this kind.
    #[doc(hidden)]
    pub fn saying(self, message: impl Into<String>) -> Warning {
        Warning { kind: self, message: message.into() }
    }
}

/// One warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// Its words.
    pub message: String,
}

impl Warning {
    /// The words before its colon. Those stay while its figures grow.
    #[doc(hidden)]
    pub fn subject(&self) -> &str {
        self.message.split(": ").next().unwrap_or_default()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
