//! A NameID says which IdP made it, and for which site. Only a hub may pass on one of someone else's.

use crate::Arrival;
use crate::claims::NAME_ID;

/// Without punctuation or case, since names that differ only in those give the application one header.
fn is_targeted_id(attribute: &str) -> bool {
    let bare = |name: &str| name.replace(|c: char| !c.is_ascii_alphanumeric(), "").to_ascii_lowercase();
    let name = bare(attribute);
    name.ends_with("edupersontargetedid") || name.ends_with(&bare("1.3.6.1.4.1.5923.1.1.1.10"))
}

impl Arrival {
    /// Moves names that are qualified with another IdP, or another site than `audience`, to `out_of_scope`.
    pub(crate) fn drop_foreign_names(&mut self, audience: &str) {
        let is_other = |qualifier: &Option<String>, own: &str| {
            qualifier.as_deref().is_some_and(|qualifier| !qualifier.is_empty() && qualifier != own)
        };
        let foreign = self.name_id.take_if(|name| {
            is_other(&name.name_qualifier, &self.idp) || is_other(&name.sp_name_qualifier, audience)
        });
        if let Some(name) = foreign {
            let [idp, site] = [name.name_qualifier, name.sp_name_qualifier].map(Option::unwrap_or_default);
            self.out_of_scope.insert(NAME_ID.to_owned(), vec![format!("{idp}!{site}!{}", name.value)]);
        }

        let own = format!("{}!{audience}!", self.idp);
        for (name, values) in self.attributes.iter_mut().filter(|(name, _)| is_targeted_id(name)) {
            let is_foreign = |value: &mut String| value.contains('!') && !value.starts_with(&own);
            let foreign: Vec<_> = values.extract_if(.., is_foreign).collect();
            if !foreign.is_empty() {
                self.out_of_scope.insert(name.clone(), foreign);
            }
        }
        self.attributes.retain(|_, values| !values.is_empty());
    }
}
