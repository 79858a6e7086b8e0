package vm

// Sizes returns the lengths of the machine's tables, by name.
func (m *Machine) Sizes() map[string]int {
	return map[string]int{
		"instructions": len(m.sites), "functions": len(m.functions), "natives": len(m.natives), "standards": len(m.standards),
		"declarations": len(m.classes.shapes), "fits": len(m.classes.fits),
		"shapes": m.spaces.Shapes.Limit(), "constants": int(m.spaces.StaticSize()),
	}
}
