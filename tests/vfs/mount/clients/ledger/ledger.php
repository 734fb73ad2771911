<?php
// Usage: php ledger.php DATABASE JOURNAL_MODE WRITER COMMITS. See ../test_languages.py.
// Like a web page, it opens the database anew for each request.
declare(strict_types=1);

function deposit(string $path, string $mode, string $writer, int $amount): void
{
    $database = new PDO("sqlite:$path", options: [PDO::ATTR_TIMEOUT => 600]);
    $database->exec("PRAGMA journal_mode=$mode; BEGIN IMMEDIATE");
    $balance = $database->query("SELECT balance FROM account")->fetchColumn() + $amount;
    $database->exec("UPDATE account SET balance = $balance");
    $database->prepare("INSERT INTO entries VALUES(NULL, ?, ?, ?, ?)")
        ->execute([$writer, $amount, $balance, str_repeat($writer, $amount)]);
    $database->exec("COMMIT");
    if ($database->query("SELECT missing FROM audit")->fetchColumn() !== 0) {
        throw new RuntimeException("the entries do not add up to the balance");
    }
}

[, $path, $mode, $writer, $commits] = $argv;
for ($amount = 1; $amount <= (int) $commits; ++$amount) {
    deposit($path, $mode, $writer, $amount);
}
