// Usage: ledger DATABASE JOURNAL_MODE WRITER COMMITS. See ../test_languages.py.
// Now and then it deletes many entries, which overflows its cache, and rolls that back.
use rusqlite::{params, Connection, TransactionBehavior};
use std::{env, error::Error, time::Duration};

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = env::args().collect();
    let (path, mode, writer, commits) = (&words[1], &words[2], &words[3], words[4].parse()?);
    let mut database = Connection::open(path)?;
    database.busy_timeout(Duration::from_secs(600))?;
    database.pragma_update(None, "journal_mode", mode)?;
    database.pragma_update(None, "cache_size", 5)?;
    for amount in 1..=commits {
        if amount % 10 == 0 {
            let undone = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
            undone.execute("DELETE FROM entries WHERE amount <= 150", [])?;
            undone.rollback()?;
        }
        let transaction = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let balance: usize =
            transaction.query_row("SELECT balance FROM account", [], |row| row.get(0))?;
        transaction.execute(
            "INSERT INTO entries VALUES(NULL, ?, ?, ?, ?)",
            params![writer, amount, balance + amount, writer.repeat(amount)],
        )?;
        transaction.execute("UPDATE account SET balance = ?", [balance + amount])?;
        transaction.commit()?;
        let missing: i64 = database.query_row("SELECT missing FROM audit", [], |row| row.get(0))?;
        assert_eq!(missing, 0);
    }
    Ok(())
}
