//! The lines that the runner writes.

use crate::Result;

pub struct Request<'a> {
    pub verb: &'a str,
    pub words: Vec<(&'a str, &'a str)>,
}

impl<'a> Request<'a> {
    pub fn parse(line: &'a str) -> Result<Self> {
        let mut words = line.split(' ');
        let verb = words.next().unwrap_or_default();
        let words = words.map(|word| word.split_once('=')).collect::<Option<_>>().ok_or("a word must be NAME=VALUE")?;
        Ok(Self { verb, words })
    }

    pub fn one(&self, name: &str) -> Result<&'a str> {
        let word = self.words.iter().find(|word| word.0 == name);
        Ok(word.ok_or_else(|| format!("{} needs the word {name}", self.verb))?.1)
    }

    pub fn bytes(&self, name: &str) -> Result<Vec<u8>> {
        Ok(hex::decode(self.one(name)?)?)
    }
}

pub fn text(value: &str) -> Result<String> {
    Ok(String::from_utf8(hex::decode(value)?)?)
}

pub fn array(value: &str) -> Result<[u8; 32]> {
    Ok(hex::FromHex::from_hex(value)?)
}
