use matric_saml::AuthnRequest;
use matric_schema::Profile;

use crate::error::Result;
use crate::{Idp, IdpError, Partner, Release};

impl Idp {
    /// What the partner would be told if she signed in now, or why it would be told nothing.
    pub fn preview(&self, partner: &Partner, profile: &Profile) -> Result<Release> {
        let now = self.0.registry.now();
        let nothing =
            |cause: &dyn std::fmt::Display| IdpError::Refused(format!("nothing would be sent: {cause}"));
        partner.check_current(now).and(partner.protection()).map_err(|fault| nothing(&fault))?;
        partner.admits(profile, now).map_err(|bar| nothing(&bar))?;
        if !profile.is_usable(now) {
            return Err(nothing(&"her account is disabled or has expired"));
        }
        let request =
            AuthnRequest::unsolicited(&partner.role, None, None).map_err(|fault| nothing(&fault))?;
        self.release(partner, &request, profile)
            .map_err(|_| nothing(&"she has no value for the attribute that the NameID is made from"))
    }
}
