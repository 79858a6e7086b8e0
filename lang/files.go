package lang

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// mainFile checks the file that a compilation starts from. If it is classic
// and is the first code to run, it begins by setting the old output widths.
func (c *checker) mainFile(name string, data []byte, first bool) *checked.Block {
	block := &checked.Block{}
	c.outermost = block
	file, err := c.addFile(name, data, c.options.Classic)
	if err != nil {
		c.stop(syntax.Error{Message: fmt.Sprintf("%s:1:1: %v", name, err)})
		return block
	}
	if file.Classic && first {
		c.setClassicWidths(block, file.Base)
	}
	c.readItems(file, syntax.Nesting{}, block)
	c.migrations.settle()
	return block
}

func (c *checker) addFile(name string, data []byte, classic bool) (*source.File, error) {
	if c.size += len(data); len(data) > MaxSource {
		return nil, fmt.Errorf("the source is too large: the limit is %d MB", MaxSource>>20)
	} else if c.size > MaxSource {
		return nil, fmt.Errorf("the source is too large with the files it includes: the limit is %d MB", MaxSource>>20)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	return c.sources.Add(name, text, classic || source.IsClassic(name)), nil
}

// readItems parses a file and checks its items onto the end of block.
func (c *checker) readItems(file *source.File, within syntax.Nesting, block *checked.Block) {
	outer := c.file
	c.file = file
	defer func() { c.file = outer }()
	parser := syntax.NewParser(file, within, c.meaning)
	if c.survey != nil {
		c.survey.watch(parser, file)
		c.survey.homes[file] = c.environment
	}
	for !parser.Done() && !c.stopped {
		item, err := parser.Next()
		if c.survey != nil {
			if c.noteMistakes(parser, err); err != nil {
				return
			}
		}
		for _, doubt := range parser.Doubts {
			c.warn(doubt.Pos, doubt.Message)
		}
		if parser.Doubts = nil; item != nil && outer == nil {
			c.lastItemAt = item.Pos()
		}
		switch {
		case err != nil:
			err.Incomplete = err.Incomplete && outer == nil
			c.stop(*err)
		case c.interactive && outer == nil && parser.Done():
			c.lastItem(block, item, c.wantedOfEntry(item))
		case c.parts != nil && block == c.outermost:
			c.part(block, item)
		default:
			c.item(block, item)
			c.passOn(block)
		}
	}
}

// include checks the items of another file as if they stood in block. A failure
// stops the compilation, since every name from that file would be an error too.
func (c *checker) include(block *checked.Block, n *syntax.Include) {
	path, id := c.locate(n.Path())
	if scope, done := c.included[id]; done || id == c.mainID || c.stopped {
		if scope != 0 && !slices.Contains(c.scopes, scope) {
			c.warn(n.Pos(), "this include does nothing, since a block that has ended had the file first: include it once, outside all blocks, or import it")
		}
		return
	}
	file, err := c.readFile(path)
	if err != nil {
		c.lack(n.Pos(), fmt.Sprintf("cannot include %s: %v", syntax.Quote(n.Path()), err))
		return
	}
	if c.included[id] = c.scope(); c.survey != nil && c.importing == 0 {
		c.survey.Included = append(c.survey.Included, file)
	}
	c.readItems(file, n.Nesting, block)
}

// lack reports a file that cannot be had.
func (c *checker) lack(pos source.Pos, message string) {
	if err := (syntax.Error{Pos: pos, Message: message}); c.survey != nil {
		c.add(err)
	} else {
		c.stop(err)
	}
}

// locate returns the path and the identity of a file that the one being read names.
func (c *checker) locate(name string) (path, id string) {
	if path = name; !filepath.IsAbs(name) {
		path = filepath.Join(filepath.Dir(c.file.Name), name)
	}
	if c.included == nil {
		c.mainID, c.included = identity(c.file.Name), map[string]int{}
	}
	return path, identity(path)
}

func (c *checker) readFile(path string) (*source.File, error) {
	if c.options.ReadFile == nil {
		return nil, errors.New("files may not be read here")
	}
	data, err := c.options.ReadFile(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%.200s: %w", path, failure.Err)
	} else if err != nil {
		return nil, err
	}
	return c.addFile(path, data, false)
}

// identity gives the spellings of one path a single form.
func identity(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return filepath.Clean(path)
}
