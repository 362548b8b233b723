(* The sum of the numbers up to n, in a program that has a function as an argument. *)
let rec sum (n : int) : int = if n < 1 then 0 else n + sum (n - 1) in
let twice = fun (f : int -> int) -> fun (x : int) -> f (f x) in
(sum 4, twice sum 3)
