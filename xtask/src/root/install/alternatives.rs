//! Makes the links, such as `awk` and `cc`, that packages ask `update-alternatives` for.

use crate::root::debian::Unpacked;
use crate::root::tree::{Node, Tree};
use anyhow::Result;
use std::collections::BTreeMap;

/// One package's offer to be `name`.
#[derive(Debug, PartialEq)]
struct Offer {
    name: String,
    priority: i32,
    /// Each is a link and its target. The others follow the first.
    links: Vec<[String; 2]>,
}

pub fn link_alternatives(tree: &mut Tree, packages: &[Unpacked]) -> Result<()> {
    let mut all: Vec<_> = packages.iter().flat_map(|it| offers(&it.install_script())).collect();
    all.retain(|offer| tree.get(offer.links[0][1].as_ref()).is_some());
    all.sort_by_key(|offer| offer.priority);
    let best: BTreeMap<_, _> = all.iter().map(|offer| (&offer.name, &offer.links)).collect();
    for [link, target] in best.into_values().flatten() {
        if tree.get(target.as_ref()).is_some() && tree.get(link.as_ref()).is_none() {
            tree.put(link.as_ref(), Node::Link(target.into()))?;
        }
    }
    Ok(())
}

/// Only those that `script` spells out: what it computes cannot be known without running it.
fn offers(script: &str) -> Vec<Offer> {
    let offer = |line: &str| {
        let words = line.split_whitespace().take_while(|word| !word.starts_with('#'));
        let words = words.map(|word| word.trim_matches(['"', '\'', ';']));
        let words = words.skip_while(|word| !word.ends_with("update-alternatives"));
        let words: Vec<_> = words.skip_while(|word| *word != "--install").collect();
        let [_, link, name, target, priority, rest @ ..] = &words[..] else { return None };
        let followers = rest.windows(4).filter(|words| words[0] == "--slave");
        let mut links = vec![[*link, *target]];
        links.extend(followers.map(|words| [words[1], words[3]]));
        let is_plain = |path: &&str| path.starts_with('/') && !path.contains(['$', '`']);
        let links = links.iter().take_while(|pair| pair.iter().all(is_plain));
        let links: Vec<_> = links.map(|pair| pair.map(String::from)).collect();
        let offer = Offer { name: (*name).into(), priority: priority.parse().ok()?, links };
        (!offer.links.is_empty()).then_some(offer)
    };
    script.replace("\\\n", " ").lines().filter_map(offer).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_script_spells_out_is_an_offer() {
        let script = "# update-alternatives --install /bin/a a /bin/a1 1\n\
                      update-alternatives --install /bin/$b b /bin/${b}1 1\n\
                      update-alternatives --remove c /bin/c1\n\
                      \tupdate-alternatives --quiet \\\n --install \"/bin/d\" d /bin/d1 -5 \\\n\
                      --slave /bin/e e \\\n /bin/e1; #--slave /bin/f f /bin/f1\n";
        let links = [["/bin/d", "/bin/d1"], ["/bin/e", "/bin/e1"]].map(|it| it.map(String::from));
        assert_eq!(offers(script), [Offer { name: "d".into(), priority: -5, links: links.into() }]);
    }
}
