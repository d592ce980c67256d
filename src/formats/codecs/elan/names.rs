//! The names that lifting and lowering share.

pub const TIER: &str = "TIER";
pub const TIER_ID: &str = "TIER_ID";
pub const PARENT_TIER: &str = "PARENT_REF";
pub const TYPE: &str = "LINGUISTIC_TYPE";
pub const TYPE_ID: &str = "LINGUISTIC_TYPE_ID";
pub const TYPE_REF: &str = "LINGUISTIC_TYPE_REF";
pub const CONSTRAINTS: &str = "CONSTRAINTS";
pub const ASSOCIATION: &str = "Symbolic_Association";
pub const ALIGNED: &str = "ALIGNABLE_ANNOTATION";
pub const REFERRING: &str = "REF_ANNOTATION";
pub const ID: &str = "ANNOTATION_ID";
pub const VALUE: &str = "ANNOTATION_VALUE";
pub const SLOT_REFS: [&str; 2] = ["TIME_SLOT_REF1", "TIME_SLOT_REF2"];
pub const PARENT_ANNOTATION: &str = "ANNOTATION_REF";
pub const PREVIOUS_ANNOTATION: &str = "PREVIOUS_ANNOTATION";

// The rest are the normal form's own.

/// The annotations of one tier that depend on one annotation, in their order.
pub const DEPENDENT: &str = "DEPENDENT";
/// The one annotation that a tier can have for another.
pub const ASSOCIATED: &str = "ASSOCIATED";
/// Each is a time in milliseconds, nothing for a boundary that is not aligned, or one of the next two.
pub const BOUNDS: [&str; 2] = ["START", "END"];
pub const OF_PARENT: &str = "parent";
pub const OF_PREVIOUS: &str = "previous";
/// Marks the first part of a symbolic subdivision. Two in one place were made by two people.
pub const FIRST: &str = "FIRST";
