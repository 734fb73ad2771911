// Usage: ledger DATABASE JOURNAL_MODE WRITER COMMITS. See ../test_languages.py.
// A goroutine audits the ledger on a second connection while the first one writes.
package main

import (
	"database/sql"
	"os"
	"strconv"
	"strings"

	_ "github.com/mattn/go-sqlite3"
)

func must[Value any](value Value, err error) Value {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func deposit(database *sql.DB, writer string, amount int) {
	transaction := must(database.Begin())
	var balance int
	check(transaction.QueryRow("SELECT balance FROM account").Scan(&balance))
	must(transaction.Exec("INSERT INTO entries VALUES(NULL, ?, ?, ?, ?)",
		writer, amount, balance+amount, strings.Repeat(writer, amount)))
	must(transaction.Exec("UPDATE account SET balance = ?", balance+amount))
	check(transaction.Commit())
}

func main() {
	path, mode, writer := os.Args[1], os.Args[2], os.Args[3]
	commits := must(strconv.Atoi(os.Args[4]))
	database := must(sql.Open("sqlite3",
		path+"?_txlock=immediate&_busy_timeout=600000&_journal_mode="+mode))
	audits := make(chan struct{})
	go func() {
		for amount := 1; amount <= commits; amount++ {
			deposit(database, writer, amount)
			audits <- struct{}{}
		}
		close(audits)
	}()
	for range audits {
		var missing int
		check(database.QueryRow("SELECT missing FROM audit").Scan(&missing))
		if missing != 0 {
			panic("the entries do not add up to the balance")
		}
	}
	check(database.Close())
}
