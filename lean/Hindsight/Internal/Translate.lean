import Hindsight.Internal.Expr
/-! # A protocol's terms and formulas as expressions -/
set_option autoImplicit false

namespace Hindsight.Internal

mutual
def ofTerm : Term → Expr
  | .int value => .const (.int value)
  | .var index => .var index
  | .bound index => .bound index
  | .machine actor => .app .machine (ofTerm actor) (.const .nil)
  | .field field actor keys => .app (.field field) (ofTerm actor) (ofTerms keys)
  | .pure function arguments => .app (.pure function) (.const .nil) (ofTerms arguments)
  | .query query message => .app (.query query) (ofTerm message) (.const .nil)
  | .add left right => .op .add (ofTerm left) (ofTerm right)
  | .scale factor term => .op (.scale factor) (ofTerm term) (.const .nil)
  | .div term divisor => .op (.div divisor) (ofTerm term) (.const .nil)
  | .choose condition yes no => .op .choose (ofFormula condition) (.op .pair (ofTerm yes) (ofTerm no))
  | .count body => .bind .count (ofFormula body)

def ofTerms : List Term → Expr
  | [] => .const .nil
  | term :: rest => .op .cons (ofTerm term) (ofTerms rest)

def ofFormula : Formula → Expr
  | .eq left right => .op .eq (ofTerm left) (ofTerm right)
  | .ne left right => .op .ne (ofTerm left) (ofTerm right)
  | .le left right => .op .le (ofTerm left) (ofTerm right)
  | .lt left right => .op .lt (ofTerm left) (ofTerm right)
  | .and parts => ofAll parts
  | .or parts => ofAny parts
  | .ex body => .bind .ex (ofFormula body)
  | .all body => .bind .all (ofFormula body)

def ofAll : List Formula → Expr
  | [] => .const .top
  | part :: rest => .op .and (ofFormula part) (ofAll rest)

def ofAny : List Formula → Expr
  | [] => .const .bottom
  | part :: rest => .op .or (ofFormula part) (ofAny rest)
end

end Hindsight.Internal
