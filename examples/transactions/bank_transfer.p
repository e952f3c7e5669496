// Transfers between any number of accounts, with money issued by one mint. Property: money is never created, so no
// two accounts together hold more than was issued.
type tPay = (dest: Account, amount: int);
event eIssue: tPay;
event ePay: tPay;
event eCredit: int;

init-condition sizeof(Mint) == 1;

machine Mint {
  var issued: int;
  on eIssue do (p: tPay) {
    if (p.amount > 0) {
      issued = issued + p.amount;
      send p.dest, eCredit, p.amount;
    }
  }
}

machine Account {
  var balance: int;
  on ePay do (p: tPay) {
    if (p.amount > 0 && p.amount <= balance) {
      balance = balance - p.amount;
      send p.dest, eCredit, p.amount;
    }
  }
  on eCredit do (amount: int) { balance = balance + amount; }
}

invariant conservation: forall (m: Mint, a: Account, b: Account) :: a != b ==> a.balance + b.balance <= m.issued;
