package fast

func pair(code []Instr) {}
