package exact

var events = []string{}
