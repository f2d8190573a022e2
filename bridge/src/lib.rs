//! Links to outside controllers.
