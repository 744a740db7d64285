package main

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

const (
	textKey    = "exception.stacktrace"
	arrayKey   = "exception.structured_stacktrace."
	cachedMaps = 128
)

var v8Frame = regexp.MustCompile(`^\s*at (.*?) \((.*):(\d+):(\d+)\)$`)

type processor struct {
	folder string
	maps   *lru.Cache[string, sourceMap]
}

func newProcessor(folder string) *processor {
	maps, _ := lru.NewWithEvict(cachedMaps, func(_ string, m sourceMap) { m.free() })
	return &processor{folder, maps}
}

func (p *processor) mapOf(url string) (sourceMap, error) {
	if known, ok := p.maps.Get(url); ok {
		return known, nil
	}
	file := filepath.Join(p.folder, path.Base(url))
	bundle, bundleErr := os.ReadFile(file)
	raw, rawErr := os.ReadFile(file + ".map")
	if err := errors.Join(bundleErr, rawErr); err != nil {
		return sourceMap{}, err
	}
	compiled, err := compile(bundle, raw)
	if err == nil {
		p.maps.Add(url, compiled)
	}
	return compiled, err
}

func stringAt(attributes pcommon.Map, key string) string {
	value, _ := attributes.Get(key)
	return value.Str()
}

func framesInText(text string) (frames []place) {
	for line := range strings.Lines(text) {
		if match := v8Frame.FindStringSubmatch(strings.TrimSuffix(line, "\n")); match != nil {
			line, _ := strconv.ParseInt(match[3], 10, 64)
			column, _ := strconv.ParseInt(match[4], 10, 64)
			frames = append(frames, place{match[1], match[2], line, column})
		}
	}
	return frames
}

type arrays struct{ functions, urls, lines, columns pcommon.Slice }

// keepArrays copies each array to its ".original" key, and gives those that are to be rewritten.
func keepArrays(attributes pcommon.Map) arrays {
	keep := func(name string) pcommon.Slice {
		value, _ := attributes.Get(arrayKey + name)
		array := value.Slice()
		array.CopyTo(attributes.PutEmptySlice(arrayKey + name + ".original"))
		return array
	}
	return arrays{keep("functions"), keep("urls"), keep("lines"), keep("columns")}
}

func (a arrays) frames() []place {
	frames := make([]place, a.urls.Len())
	for i := range frames {
		frames[i] = place{a.functions.At(i).Str(), a.urls.At(i).Str(), a.lines.At(i).Int(), a.columns.At(i).Int()}
	}
	return frames
}

func (a arrays) set(i int, frame place) {
	a.functions.At(i).SetStr(frame.function)
	a.urls.At(i).SetStr(frame.file)
	a.lines.At(i).SetInt(frame.line)
	a.columns.At(i).SetInt(frame.column)
}

// symbolicate reads the arrays if there are any, else the text.
func (p *processor) symbolicate(attributes pcommon.Map) error {
	text := stringAt(attributes, textKey)
	var frames []place
	var structured arrays
	_, isStructured := attributes.Get(arrayKey + "urls")
	if isStructured {
		structured = keepArrays(attributes)
		frames = structured.frames()
	} else {
		frames = framesInText(text)
	}
	lines := []string{stringAt(attributes, "exception.type") + ": " + stringAt(attributes, "exception.message")}
	for i, frame := range frames {
		m, err := p.mapOf(frame.file)
		if err != nil {
			return err
		}
		found := m.lookUp(frame.line, frame.column)
		lines = append(lines, fmt.Sprintf("    at %s (%s:%d:%d)", found.function, found.file, found.line, found.column))
		if isStructured {
			structured.set(i, found)
		}
	}
	attributes.PutStr(textKey+".original", text)
	attributes.PutStr(textKey, strings.Join(lines, "\n"))
	attributes.PutBool("exception.symbolicator.failed", false)
	return nil
}
