//! What all of Matric's pages share.
