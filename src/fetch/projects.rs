//! Gives instances the names of their projects. Billing has names, and the products only numbers.

use std::collections::BTreeMap;

use crate::model::{DEFAULT_PROJECT, Instance, Inventory, Need};
use crate::tencent::{ApiError, Client, tag};

pub struct Projects(Result<BTreeMap<u64, String>, (ApiError, Need)>);

impl Projects {
    pub async fn read(client: &Client, need: Option<Need>) -> Self {
        Self(match need {
            Some(need) => tag::projects(client).await.map_err(|error| (error, need)),
            None => Ok(BTreeMap::new()),
        })
    }

    /// Without the list, what billing says of one instance names the project of its fellows too.
    pub fn name(self, inventory: &mut Inventory) -> anyhow::Result<()> {
        let pair = |it: &Instance| it.project_id.zip(it.project.clone());
        let mut names = BTreeMap::from_iter(inventory.instances.values().filter_map(pair));
        let failure = self.0.map(|listed| names.extend(listed)).err();
        names.insert(0, DEFAULT_PROJECT.to_owned());
        let mut is_whole = true;
        for instance in inventory.instances.values_mut() {
            if let Some(id) = instance.project_id {
                instance.project = names.get(&id).cloned();
                is_whole &= instance.project.is_some();
            }
        }
        inventory.projects = names.into_values().collect();
        if let Some((error, need)) = failure.filter(|_| !is_whole) {
            if need == Need::Required {
                return Err(error.into());
            }
            let note = error.note("some instances show no project");
            inventory.notes.insert(note);
        }
        Ok(())
    }
}
