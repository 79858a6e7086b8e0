package persistence

import "testing"

func TestGraphicsPersistAndRollBack(t *testing.T) {
	t.Parallel()
	story(t, `structure art( #pixel whole,part ; #cpixel view ; pic line ; pixel ink )
		procedure stored( -> pntr ) ; s.lookup( "art",root() )`,
		`let im = image 100 by 100 of off & off
		s.enter( "art",root(),art( im,limit im( 1|1 ) to 10 by 10 at 60,60,im,[ 0,0 ] ^ [ 9,9 ] & text "a" from 20,0 to 30,0,on ) )
		commit()`, "",

		`let a = stored
		draw( a( part ),colour a( line ) in a( ink ),0,9,0,9 )
		commit()`, "",

		`let a = stored
		procedure show ; write Pixel( a( view ),69,69 ) = off & on,Pixel( a( whole ),0,0 ) = off & off," "
		show ; not a( whole ) onto a( whole ) ; show ; rollback() ; show`, "truetrue falsefalse truetrue ")
}
