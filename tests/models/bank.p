// safe: no account is overdrawn, and the even counter stays even.
type tPay = (dest: Account, amount: int);
event ePay: tPay;
event eCredit: int;

machine Account {
  var balance: int;
  var halves: int;
  var payments: int;
  on eInit do { balance = 100; }
  on ePay do (p: tPay) {
    if (p.amount > 0 && p.amount <= balance) {
      balance = balance - p.amount;
      halves = halves + 2;
      payments = payments + 1;
      send p.dest, eCredit, p.amount;
    }
  }
  on eCredit do (amount: int) { balance = balance + amount; }
}

invariant solvent: forall (a: Account) :: a.balance >= 0;
invariant doubled: forall (a: Account) :: a.halves == 2 * a.payments;
invariant even: forall (a: Account) :: a.halves % 2 == 0;
