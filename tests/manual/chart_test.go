package manual

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func TestChartIsCurrent(t *testing.T) {
	const path = "../../docs/chart.svg"
	drawn := clitest.Run(t, clitest.NewStore(t), clitest.Ample, "../../docs/chart.psa")
	if *update {
		if err := os.WriteFile(path, []byte(drawn), 0o666); err != nil {
			t.Fatal(err)
		}
	} else if drawn != string(clitest.Read(t, path)) {
		t.Errorf("%s is out of date; run go test ./tests/manual -update", path)
	}
}

func TestChartHasMeasuredFigures(t *testing.T) {
	measured := strings.ReplaceAll(string(clitest.Read(t, "../../docs/internals/performance.md")), ",", "")
	bars := regexp.MustCompile(`bar\( "[^"]+",(\d+) \)`).FindAllStringSubmatch(string(clitest.Read(t, "../../docs/chart.psa")), -1)
	if len(bars) == 0 {
		t.Error("the chart has no bars")
	}
	for _, bar := range bars {
		if !strings.Contains(measured, "| "+bar[1]+" |") {
			t.Errorf("no table in performance.md has the figure of %s", bar[0])
		}
	}
}
